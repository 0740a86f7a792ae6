"""Each run's results, kept in the output folder so that only what changed is computed again.

An entry is two lines of JSON and the bytes of two arrays. Entries can always be deleted.
"""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError
from ...core.files import replacing, write_text
from .records import RunRecord
from .rows import Rows

_FOLDER = ".wavebench"
_CONTENTS = "contents.json"


@cache
def code_checksum() -> str:
    """Two checkouts can share a version number, so results are tied to the source that made them."""
    analysis = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for package in ("core", "storage", "analysis"):
        for path in sorted(analysis.with_name(package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def file_state(path: Path) -> list[int]:
    """Changes whenever the file is written or replaced. An unfinished run has none."""
    try:
        state = path.stat()
    except OSError:
        return []
    return [state.st_size, state.st_mtime_ns, state.st_ctime_ns]


@dataclass(frozen=True)
class Entry:
    """`state` is the run file's when it was read, and `report` the folder of its report if one was made."""

    record: RunRecord
    state: list[int]
    code: str
    report: str
    number_names: Sequence[str]
    text_names: Sequence[str]
    row_count: int


class Cache:
    def __init__(self, out: Path) -> None:
        self.folder = out / _FOLDER

    def entry(self, path: str) -> Entry | None:
        """None also where the entry is damaged, or in another version's form."""
        try:
            with self._file(path).open("rb") as stream:
                described = json.loads(stream.readline())
                size = described.pop("size")
                if os.fstat(stream.fileno()).st_size != stream.tell() + size:
                    return None
            return Entry(**described | {"record": RunRecord(**described["record"])})
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None

    def rows(self, path: str) -> Rows:
        try:
            described, labels, arrays = self._file(path).read_bytes().split(b"\n", 2)
            entry = json.loads(described)
            names, count = entry["number_names"], entry["row_count"]
            numbers = np.frombuffer(arrays, "<f8", len(names) * count).reshape(len(names), count)
            codes = np.frombuffer(arrays, "<i4", offset=numbers.nbytes).reshape(
                len(entry["text_names"]), count
            )
            return Rows(names, numbers, json.loads(labels), codes)
        except (OSError, ValueError, KeyError):
            raise InputError(
                "its stored results are damaged; run `analyze` again with --fresh", path
            ) from None

    def put(self, entry: Entry, rows: Rows) -> None:
        arrays = rows.numbers.astype("<f8").tobytes() + rows.codes.astype("<i4").tobytes()
        body = json.dumps(rows.labels).encode() + b"\n" + arrays
        described = vars(entry) | {"record": vars(entry.record), "size": len(body)}
        with replacing(self._file(entry.record.path)) as temporary:
            temporary.write_bytes(json.dumps(described).encode() + b"\n" + body)

    def records(self) -> list[RunRecord] | None:
        """The runs that the folder's report and table were last made from."""
        try:
            contents = json.loads((self.folder / _CONTENTS).read_bytes())
            return [RunRecord(**record) for record in contents["records"]]
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def shows(self, records: Sequence[RunRecord], **more: Any) -> bool:
        try:
            return (self.folder / _CONTENTS).read_text("ascii") == _contents_text(records, more)
        except (OSError, ValueError):
            return False

    def set_contents(self, records: Sequence[RunRecord], **more: Any) -> None:
        write_text(self.folder / _CONTENTS, _contents_text(records, more), overwrite=True)

    def clear_contents(self) -> None:
        """Marks the folder's report and table as being written."""
        write_text(self.folder / _CONTENTS, "{}", overwrite=True)

    def _file(self, path: str) -> Path:
        return self.folder / hashlib.sha256(os.fsencode(path)).hexdigest()[:32]


def _contents_text(records: Sequence[RunRecord], more: dict[str, Any]) -> str:
    return json.dumps({"code": code_checksum(), **more, "records": [vars(record) for record in records]})
