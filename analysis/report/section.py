"""How a page is laid out: sections of blocks, within each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...core import Verdict
from .blocks import Block

_MOST_IN_A_ROW = 8


@dataclass(frozen=True, eq=False)
class Section:
    """`blocks` is called when the page is written. A `folded` section shows its heading until it is opened.

    With a `choice`, such as "Site", the parts are shown one at a time, picked by their labels from a
    selector of that name. `place_link(place)` leads here. At the top of a page, `Facts` that come first
    stand above the findings.
    """

    heading: str
    blocks: Callable[[], Sequence[Block]] = tuple
    label: str = ""
    verdict: Verdict | None = None
    parts: Sequence["Section"] = ()
    folded: bool = False
    choice: str = ""
    place: str = ""

    def choosing_among_many(self) -> "Section":
        return replace(self, choice="Show") if len(self.parts) > _MOST_IN_A_ROW else self
