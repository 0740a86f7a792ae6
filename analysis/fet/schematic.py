"""The FET's equivalent circuit, drawn with its values."""

from collections.abc import Iterator

from ...core import format_quantity
from ..kernels.fet.circuit import UNITS, Extrinsic, Intrinsic, symbol
from ..report import Part, Schematic
from ..report.blocks import PartKind, Point
from ..report.shapes import shown_unit

# The levels of the gate-to-drain line and of the intrinsic source, and the places along them.
_TOP, _RAIL = 0.0, -2.6
_GATE, _GATE_PAD, _INNER_GATE, _INNER_DRAIN, _GD, _CDS, _DRAIN_PAD, _DRAIN = (
    0,
    2.4,
    4.8,
    8.4,
    11,
    13,
    15.2,
    17.6,
)
_DRAWN_EXTRAS = frozenset({"outer_g", "outer_d"})


def fet_schematic(title: str, extrinsic: Extrinsic, intrinsic: Intrinsic) -> Schematic:
    """`intrinsic` is that of one bias. Of the extensions, only split pads are drawn."""
    values = {name: float(value) for name, value in (extrinsic.elements() | intrinsic.elements()).items()}

    def text(name: str, share: float = 1) -> str:
        return shown_unit(format_quantity(share * values[name], UNITS[name], 3))

    def element(name: str, start: Point, end: Point) -> Part:
        kind: PartKind = "C" if name[0] == "c" else "L" if name[0] == "l" else "R"
        return Part(kind, start, end, symbol(name), text(name))

    def pads(side: str, terminal: float, inside: float) -> Iterator[Part]:
        outer = 1.0 if extrinsic.pads == "outermost" else float(getattr(extrinsic, f"outer_{side}"))
        for x, share in ((terminal, outer), (inside, 1 - outer)):
            if share:
                yield Part("C", (x, _TOP), (x, -1.8), f"Cp{side}", text(f"cp{side}", share))
                yield Part("ground", (x, -1.8), (x, -1.8))

    middle, split = _RAIL / 2, (_INNER_GATE + _INNER_DRAIN) / 2 if values["rgd"] else _INNER_DRAIN
    across = "Cgs" if intrinsic.control == "cgs" else "Cgs + Ri"
    parts = [
        Part("port", (_GATE, _TOP), (_GATE - 0.6, _TOP), "gate"),
        element("lg", (_GATE, _TOP), (_GATE_PAD, _TOP)),
        element("rg", (_GATE_PAD, _TOP), (_INNER_GATE, _TOP)),
        *pads("g", _GATE, _GATE_PAD),
        element("cgs", (_INNER_GATE, _TOP), (_INNER_GATE, middle)),
        element("ri", (_INNER_GATE, middle), (_INNER_GATE, _RAIL)),
        element("cgd", (_INNER_GATE, _TOP), (split, _TOP)),
        *([element("rgd", (split, _TOP), (_INNER_DRAIN, _TOP))] if values["rgd"] else []),
        Part(
            "source",
            (_INNER_DRAIN, _TOP),
            (_INNER_DRAIN, _RAIL),
            f"gm·V({across})",
            f"{text('gm')}\nτ {text('tau')}",
        ),
        element("gd", (_GD, _TOP), (_GD, _RAIL)),
        element("cds", (_CDS, _TOP), (_CDS, _RAIL)),
        *(Part("wire", (a, y), (b, y)) for a, b in ((_INNER_DRAIN, _GD), (_GD, _CDS)) for y in (_TOP, _RAIL)),
        Part("wire", (_INNER_GATE, _RAIL), (_INNER_DRAIN, _RAIL)),
        element("rd", (_CDS, _TOP), (_DRAIN_PAD, _TOP)),
        element("ld", (_DRAIN_PAD, _TOP), (_DRAIN, _TOP)),
        *pads("d", _DRAIN, _DRAIN_PAD),
        Part("port", (_DRAIN, _TOP), (_DRAIN + 0.6, _TOP), "drain"),
        element("rs", (_INNER_DRAIN, _RAIL), (_INNER_DRAIN, _RAIL - 1.1)),
        element("ls", (_INNER_DRAIN, _RAIL - 1.1), (_INNER_DRAIN, _RAIL - 2.2)),
        Part("ground", (_INNER_DRAIN, _RAIL - 2.2), (_INNER_DRAIN, _RAIL - 2.3), "source"),
    ]
    others = [name for name in extrinsic.extras() | intrinsic.extras() if name not in _DRAWN_EXTRAS]
    if others:
        title += f" (not drawn, but in the tables: {', '.join(map(symbol, others))})"
    return Schematic(title, parts)
