"""The equivalent circuit at one bias as a SPICE subcircuit of linear elements."""

import re
from collections.abc import Sequence
from typing import Any

from .circuit import Extrinsic, Intrinsic

_NOMINAL_KELVIN = 300.15
_CONTROL = {"cgs": "across Cgs alone", "cgs-and-ri": "across Cgs and Ri together"}


def spice_subcircuit(
    extrinsic: Extrinsic,
    intrinsic: Intrinsic,
    name: str = "fet",
    *,
    comments: Sequence[str] = (),
    gate_temperature: float | None = None,
    drain_temperature: float | None = None,
    ambient_temperature: float | None = None,
) -> str:
    """A subcircuit with the pins gate, drain and source, for one bias (all elements plain numbers).

    The temperatures, in kelvin, are those of Ri, of 1/gd (Pospieszalski, 1989) and of the other
    resistors. A resistor without one takes the simulator's own. Nothing else in the netlist is noisy.
    """
    name = re.sub(r"\W", "_", name, flags=re.ASCII) or "fet"
    gate_pad, drain_pad = ("gate", "drain") if extrinsic.pads == "outermost" else ("gp", "dp")
    control = "c si" if intrinsic.control == "cgs" else "gi si"
    notes = [
        *comments,
        f"Small-signal model. The control voltage is {_CONTROL[intrinsic.control]}; pads {extrinsic.pads}.",
    ]
    lines = [
        *(f"* {' '.join(note.split())}" for note in notes),
        f".subckt {name} gate drain source",
        f"Lg gate gp {_number(extrinsic.lg)}",
        f"Ld drain dp {_number(extrinsic.ld)}",
        f"Ls sl source {_number(extrinsic.ls)}",
        f"Cpg {gate_pad} source {_number(extrinsic.cpg)}",
        f"Cpd {drain_pad} source {_number(extrinsic.cpd)}",
        _resistor("Rg gp gi", extrinsic.rg, ambient_temperature),
        _resistor("Rd dp di", extrinsic.rd, ambient_temperature),
        _resistor("Rs si sl", extrinsic.rs, ambient_temperature),
        _resistor("Ri gi c", intrinsic.ri, gate_temperature),
        f"Cgs c si {_number(intrinsic.cgs)}",
        _resistor("Rgd gi f", intrinsic.rgd, ambient_temperature),
        f"Cgd f di {_number(intrinsic.cgd)}",
        f"Cds di si {_number(intrinsic.cds)}",
        *([_resistor("Rds di si", 1 / intrinsic.gd, drain_temperature)] if intrinsic.gd else []),
        *_transconductance(control, float(intrinsic.gm), float(intrinsic.tau)),
    ]
    if (gate_temperature, drain_temperature, ambient_temperature) != (None, None, None):
        lines.append(f".model proportional r tc1={_number(1 / _NOMINAL_KELVIN)} tnom=27")
    lines.append(f".ends {name}")
    return "\n".join(lines) + "\n"


def _number(value: object) -> str:
    return f"{value:.12g}"


def _resistor(label: str, resistance: Any, temperature: float | None) -> str:
    if not resistance:
        return f"V{label} 0"  # SPICE would put a milliohm in the place of zero
    if temperature is None:
        return f"{label} {_number(resistance)}"
    # ngspice ignores a resistor's own temperature in .noise. So the resistance is a noiseless conductance,
    # and its noise is the current of a shorted resistor that is proportional to absolute temperature.
    name, nodes = label.split(maxsplit=1)
    lines = [f"G{name} {nodes} {nodes} {_number(1 / resistance)}"]
    if temperature > 0 and resistance > 0:
        lines += [
            f"{name}Noise n{name} source {_number(resistance * _NOMINAL_KELVIN / temperature)} proportional",
            f"V{name}Noise n{name} source 0",
            f"F{name}Noise {nodes} V{name}Noise 1",
        ]
    return "\n".join(lines)


def _transconductance(control: str, gm: float, tau: float) -> list[str]:
    if not tau:
        return [f"Gm di si {control} {_number(gm)}"]
    delay = [
        f"Tdelay early source late source Z0=1 TD={_number(abs(tau))}",
        "Gmatch late source late source 1",
    ]
    if tau > 0:
        return [
            "* tau is a matched ideal line, ended in a noiseless conductance.",
            f"Edelay early source {control} 1",
            *delay,
            f"Gm di si late source {_number(gm)}",
        ]
    return [
        "* tau is negative, which is not physical: use this model in AC and noise analyses only.",
        "* An ideal amplifier holds the output of a delay line at the control voltage; gm follows its input.",
        f"Gwanted source error {control} 1",
        "Gactual error source late source 1",
        "Edelay early source error source 1",
        *delay,
        f"Gm di si early source {_number(gm)}",
    ]
