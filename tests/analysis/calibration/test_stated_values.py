"""A value that the user states, against what the standards show."""

import numpy as np
import pytest

from support.calibration import codes
from wavebench.analysis import correct
from wavebench.core import SParameters

F = np.linspace(2e9, 10e9, 21)
JW = 2j * np.pi * F


def matrix(a, b, c, d):
    return np.stack(np.broadcast_arrays(a, b, c, d, F)[:4], -1).reshape(-1, 2, 2).astype(complex)


def read(reflection=0, through=0, switch=0):
    """Through matched cables, with an idle port that reflects `switch`."""
    cables, idle = np.exp(-JW * 1e-10), switch * np.exp(-JW * 3e-10)
    own, on = reflection * cables, through * cables
    on = on / (1 - own * idle)
    own = own + through * cables * idle * on
    return SParameters(F, matrix(own, on, on, own))


def calibrated(**keys):
    return correct({"method": "solt"} | keys, read(0.1, 0.5)).calibration


IDEAL = {"open": read(1), "short": read(-1), "load": read(0.0001), "thru": read(0, 1)}
NO_SWITCH = {"switch_terms": SParameters(F, matrix(0, 1e-4, 1e-4j, 0))}


def test_open_and_short_exchanged_on_both_ports_show_far_within_the_tolerance():
    kit = {"open": {"delay": 5e-12}, "short": {"delay": 5.3e-12}}
    opened, short = read(np.exp(-JW * 10e-12)), read(-np.exp(-JW * 10.6e-12))
    keys = IDEAL | {"kit": kit, "thru": read(0, 1, 0.1)}
    assert calibrated(**keys | {"open": opened, "short": short}).verdict == "pass"
    assert codes(calibrated(**keys | {"open": short, "short": opened}), "fail") == {"swapped-standards"}


@pytest.mark.parametrize(
    ("stated", "flagged"), [(85, False), (70, False), (110, False), (145, True), (850, True)]
)
def test_an_unknown_thru_is_held_against_its_stated_delay(stated, flagged):
    thru = {"file": read(0, np.exp(-JW * 85e-12)), "delay": f"{stated} ps"}
    found = calibrated(**IDEAL | NO_SWITCH | {"method": "unknown-thru", "thru": thru})
    assert ("thru-delay" in codes(found, "marginal")) == flagged


@pytest.mark.parametrize(("unit", "ohms"), [("pF/cm", 40), ("pF/m", 4000), ("pF/mm", 4)])
def test_the_impedance_that_a_capacitance_implies_is_reported_and_judged(unit, ohms):
    lines = [{"file": read(0, np.exp(-JW * length * 2 / 3e8)), "length": length} for length in (0, 6e-3)]
    found = calibrated(
        method="trl", lines=lines, short=read(-1), line_capacitance=f"1.67 {unit}", **NO_SWITCH
    )
    assert found.values()["line_impedance"] == pytest.approx(ohms, rel=0.01)
    assert ("line-impedance" in codes(found, "marginal")) == (ohms != 40)


@pytest.mark.parametrize(
    ("kit", "flagged"),
    [
        ({"thru": {"c0": "1 pF"}}, True),
        ({"load": {"attenuation": "20 dB"}}, True),
        ({"open": {"reflection": 1, "c0": "50 fF"}}, True),
        ([{"thru": {"delay": 0}}, {"thru": {"delay": "85 ps"}}], True),
        ([{"thru": {"delay": 0}}, {"thru": {"delay": 0, "loss": "2 Gohm/s"}}], False),
        ({"load": {"resistance": 50}, "open": {"c3": 1e-46}}, False),
    ],
)
def test_a_key_of_the_kit_takes_effect_or_is_named(kit, flagged):
    assert codes(calibrated(**IDEAL, kit=kit), "marginal") == ({"unused-key"} if flagged else set())
