"""The plans and benches of the campaign. They are small, since each is run hundreds of times."""

from typing import Any

TIMEOUT = 1.0

RAMP = {"ramp_step": 0.5, "ramp_delay": 0.001, "settle": 0.002}
GRID = {"gate": [-1, -0.5, 0], "drain": [1, 3]}
SWEEPS = [
    {"procedure": "calibrate", "method": "solt", "kit": "simulated", "simultaneous": True},
    {"procedure": "sparameters", "bias": GRID},
    {"procedure": "sparameters", "bias": {"gate": "5 mA", "drain": 0}},
]
NOISE = [
    {
        "procedure": "noise-receiver",
        "meter": {"start": "1 GHz", "stop": "1.5 GHz", "points": 3},
        "enr": "15.2 dB",
        "cold_temperature": "296.5 K",
    },
    {"procedure": "noise-figure", "bias": GRID},
]


def plan_of(steps: list[dict[str, Any]], max_current: str = "150 mA") -> dict[str, Any]:
    return {
        "device": "fet",
        "sweep": {"start": "1 GHz", "stop": "4 GHz", "points": 11},
        "bias": {
            "gate": {"min": -3, "max": 1.2, "max_current": "12 mA", **RAMP},
            "drain": {"max": 4, "max_current": max_current, **RAMP},
        },
        "steps": steps,
        "sites": ["A", "B"],
    }


def bench_of(supply: str, **reader: str) -> dict[str, Any]:
    drivers = {**reader, "supply": supply}
    drain = {"instrument": "supply", "channel": 2}
    if supply == "keithley-2400":
        drivers["second"], drain = supply, {"instrument": "second"}
    return {
        "instruments": {
            name: {"driver": driver, "address": "sim", "timeout": TIMEOUT} for name, driver in drivers.items()
        },
        "bias": {"gate": {"instrument": "supply"}, "drain": drain},
        "visa_library": "@py",
        "simulation": {"noise": False},
    }


SETUPS = [
    (plan_of(SWEEPS), bench_of("keysight-b2900", vna="keysight-pna")),
    (plan_of(NOISE), bench_of("keithley-2400", noise_meter="keysight-nfa")),
    (plan_of(SWEEPS), bench_of("keithley-2400", vna="rs-znb")),
    # This one trips at its highest gate voltage.
    (plan_of(SWEEPS, "60 mA"), bench_of("keysight-b2900", vna="keysight-ena")),
    (plan_of(NOISE), bench_of("keysight-b2900", noise_meter="hp-8970b")),
    (plan_of(SWEEPS), bench_of("keithley-2400", vna="hp-8753")),
]
