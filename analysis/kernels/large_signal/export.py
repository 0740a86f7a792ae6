"""The netlist as an ngspice subcircuit and as a Verilog-A module."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .equations import Algebra
from .model import LargeSignalModel
from .netlist import PINS, branches, linear_parts

_SUM, _PRODUCT, _ATOM = range(3)
_WIDTH = 100
# The words of Verilog-A that someone might give a transistor as its name.
_RESERVED = (
    "nmos",
    "pmos",
    "cmos",
    "module",
    "real",
    "analog",
    "cell",
    "default",
    "design",
    "small",
    "large",
)


@dataclass(frozen=True)
class _Formula:
    """Arithmetic on these writes the text of a formula, in the syntax that both languages share."""

    text: str
    rank: int = _ATOM

    def __add__(self, other: Any) -> "_Formula":
        return _joined(self, " + ", other, _SUM)

    def __radd__(self, other: Any) -> "_Formula":
        return _joined(other, " + ", self, _SUM)

    def __sub__(self, other: Any) -> "_Formula":
        return _joined(self, " - ", other, _SUM)

    def __mul__(self, other: Any) -> "_Formula":
        return _joined(self, "*", other, _PRODUCT)

    def __rmul__(self, other: Any) -> "_Formula":
        return _joined(other, "*", self, _PRODUCT)

    def __truediv__(self, other: Any) -> "_Formula":
        return _joined(self, "/", other, _PRODUCT)

    def __abs__(self) -> "_Formula":
        return _Formula(f"abs({self.text})")


def _formula(value: Any) -> _Formula:
    if isinstance(value, _Formula):
        return value
    return _Formula(f"({float(value)!r})" if value < 0 else repr(float(value)))


def _joined(left: Any, sign: str, right: Any, rank: int) -> _Formula:
    left, right = _formula(left), _formula(right)
    first = left.text if left.rank >= rank else f"({left.text})"
    return _Formula(first + sign + (right.text if right.rank > rank else f"({right.text})"), rank)


def _algebra(named: Callable[[str, Any], Any]) -> Algebra:
    def call(name: str) -> Callable[[_Formula], _Formula]:
        return lambda argument: _Formula(f"{name}({argument.text})")

    return Algebra(call("tanh"), call("exp"), call("ln"), call("sqrt"), named)


def _voltage(plus: str, minus: str) -> _Formula:
    return _Formula(f"V({plus},{minus})")


def identifier(name: str) -> str:
    """A name that both languages take."""
    name = re.sub(r"\W", "_", name, flags=re.ASCII)
    return name if name[:1].isalpha() and name not in _RESERVED else f"fet_{name}"


def _comments(mark: str, notes: Sequence[str]) -> list[str]:
    # A backslash that ends a line would join the next one to it.
    plain = (note.replace("\\", "/").encode("ascii", "replace").decode() for note in notes)
    return [f"{mark} {line}" for note in plain for line in textwrap.wrap(" ".join(note.split()), _WIDTH)]


def _wrapped(line: str, indent: str) -> list[str]:
    return textwrap.wrap(
        line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def spice_subcircuit(model: LargeSignalModel, name: str = "fet", notes: Sequence[str] = ()) -> str:
    """Charges are capacitors with a `Q` formula, since ddt() in a B source is wrong in ngspice 39."""
    name, numbers = identifier(name), {key: _formula(value) for key, value in model.parameters.items()}
    lines = [*_comments("*", notes), f".subckt {name} {' '.join(PINS)}"]
    lines += [f"{x.name} {x.first} {x.second} {float(x.value)!r}" for x in linear_parts(model)]
    for x in branches(numbers, _voltage, _algebra(lambda _, value: value)):
        kind, formula = ("C", f"Q='{x.value.text}'") if x.name[0] == "q" else ("B", f"I={x.value.text}")
        lines += _wrapped(f"{kind}{x.name} {x.first} {x.second} {formula}", "+ ")
    return "\n".join([*lines, f".ends {name}", ""])


def verilog_a(model: LargeSignalModel, name: str = "fet", notes: Sequence[str] = ()) -> str:
    """One module, in which every value is a parameter."""
    variables: dict[str, str] = {}

    def named(variable: str, value: _Formula) -> _Formula:
        variables[variable] = value.text
        return _Formula(variable)

    parts = linear_parts(model)
    values = dict(model.parameters) | {x.name.lower(): x.value for x in parts}
    del values["tau"]  # it is twice clate
    flows = []
    for x in branches({key: _Formula(key) for key in model.parameters}, _voltage, _algebra(named)):
        named(x.name, x.value)
        flows.append(f"I({x.first},{x.second}) <+ {f'ddt({x.name})' if x.name[0] == 'q' else x.name};")
    laws = {
        "R": "I({0}) <+ V({0})/{1};",
        "C": "I({0}) <+ ddt({1}*V({0}));",
        "L": "V({0}) <+ ddt({1}*I({0}));",
    }
    flows += [laws[x.name[0]].format(f"b_{x.name.lower()}", x.name.lower()) for x in parts]
    nodes = dict.fromkeys([*PINS, *(node for x in parts for node in (x.first, x.second))])
    body = [
        f"inout {', '.join(PINS)};",
        f"electrical {', '.join(nodes)};",
        *(f"branch ({x.first},{x.second}) b_{x.name.lower()};" for x in parts),
        *(f"parameter real {key} = {float(value)!r};" for key, value in values.items()),
        *_wrapped(f"real {', '.join(variables)};", "    "),
        "analog begin",
        *(f"    {line}" for key, text in variables.items() for line in _wrapped(f"{key} = {text};", "    ")),
        *(f"    {line}" for line in flows),
        "end",
    ]
    head = [*_comments("//", notes), '`include "disciplines.vams"', ""]
    head.append(f"module {identifier(name)}({', '.join(PINS)});")
    return "\n".join([*head, *(f"    {line}" for line in body), "endmodule", ""])
