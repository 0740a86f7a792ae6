"""Kits as their makers state them, and standards that differ from port to port."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from support.calibration import LIGHT_SPEED, Analyser, codes, finding, two_port
from wavebench.analysis import calibrate
from wavebench.analysis.calibration.keys import Calibration
from wavebench.analysis.calibration.kit import Kit
from wavebench.core import InputError, SParameters
from wavebench.core.config import check_config

BENCH = Analyser.random()
JW = 2j * np.pi * BENCH.f
DELAYS = {"open": (2e-12, 18e-12), "short": (1e-12, 17e-12)}
TRUE = {
    name: [sign * np.exp(-2 * JW * x) for x in DELAYS[name]] for name, sign in (("open", 1), ("short", -1))
}
READ = {name: BENCH.read(two_port(first, 0, 0, second)) for name, (first, second) in TRUE.items()}
SOLT = {"method": "solt", "load": BENCH.reflect(0), "thru": BENCH.line(0), **READ}


def error(keys, bench=BENCH):
    solved = calibrate(keys)
    assert solved.verdict == "pass", [str(one) for one in solved.findings]
    return np.abs(solved.correct(bench.read(bench.device())).s - bench.device()).max()


def entries(spell):
    return {name: spell(name, [{"delay": delay} for delay in DELAYS[name]]) for name in READ}


PER_PORT = {
    "kits": {"kit": [{name: {"delay": DELAYS[name][port]} for name in READ} for port in (0, 1)]},
    "list": entries(lambda name, own: {"file": READ[name], "definition": own}),
    "entries": entries(lambda name, own: [{"file": READ[name], "Definition": one} for one in own]),
    "ports": entries(
        lambda name, own: {f"port{n + 1}": {"file": READ[name], "definition": own[n]} for n in (1, 0)}
    ),
    "module": {"kit": {name: BENCH.network(two_port(a, 0, 0, b)) for name, (a, b) in TRUE.items()}},
}


@pytest.mark.parametrize("spelling", PER_PORT)
def test_each_port_has_its_own_standards_also_as_a_run_stores_them(spelling):
    keys = SOLT | PER_PORT[spelling]
    assert error(keys) < 1e-9
    assert error(check_config(Calibration, keys).model_dump(mode="json", by_alias=True)) < 1e-7


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"kit": ["ideal"] * 3}, "one for each of ports 1 and 2"),
        ({"kit": ["ideal", {"z0": 75}]}, "of one 'z0'"),
        ({"open": {"file": READ["open"], "definition": [{}]}}, "a definition for each of ports 1 and 2"),
        ({"kit": {"open": BENCH.network(BENCH.line_s(0))}}, "does not define a one-port"),
        ({"kit": {"open": {"c1": -1.284}}}, r"fF/GHz\^1"),
        ({"kit": {"open": {"c2": "0.1 fF/GHz"}}}, r"fF/GHz\^2"),
        ({"kit": {"open": {"length": 4.3}}}, "its unit"),
        ({"kit": {"open": {"length": "4 mm", "delay": "13 ps"}}}, "either 'delay' or 'length'"),
        ({"kit": {"open": {"loss": "0.003 dB/sqrt(GHz)"}}}, "needs its offset's"),
    ],
)
def test_definitions_that_cannot_be_meant(keys, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(SOLT | keys)


@pytest.mark.parametrize("unit", ["dB/sqrt(GHz)", "dB/√GHz", "dB"])
def test_the_rohde_and_schwarz_form_equals_keysights(unit):
    polynomial = {"c0": "62.54 fF", "c1": "-1.284 fF/GHz", "c2": "0.1076 fF/GHz²", "c3": "-0.001886 fF/GHz^3"}
    theirs = Kit(open=polynomial | {"Offset Length": "4.344 mm", "Offset Loss": f"0.0033 {unit}"})
    same = {"c0": 62.54e-15, "c1": -1284e-27, "c2": 107.6e-36, "c3": -1.886e-45}
    keysight = Kit(open=same | {"delay": "14.49002 ps", "loss": "1.311 Gohm/s"})
    assert_allclose(*(kit.open.evaluate(BENCH.f, "open", 1, 50) for kit in (theirs, keysight)), atol=2e-6)


def test_a_loss_in_decibels_is_that_of_the_signal():
    kit, f = Kit(**dict.fromkeys(("short", "thru"), {"length": "50 mm", "loss": "0.01 dB"})), np.array([9e9])  # noqa: RUF024
    values = kit.short.evaluate(f, "short", 1, 50)[0, 0, 0], kit.thru.evaluate(f, "thru", 2, 50)[0, 1, 0]
    assert_allclose(20 * np.log10(np.abs(values)), -0.03, rtol=0.05)


@pytest.mark.parametrize(
    ("name", "delay_ps"),
    [
        ("keysight-85033e-male", 31.8),
        ("Keysight 85033E female", 31.8),
        ("keysight-85032f-male", 45.9),
        ("maury-8050ck10", 16.7),
    ],
)
def test_in_each_packaged_kit_the_open_mirrors_the_short(name, delay_ps):
    kit, f = check_config(Calibration, {"kit": name}).kit, np.linspace(1e8, 9e9, 30)
    opened, short = (kit.definition(kind).evaluate(f, kind, 1, 50).ravel() for kind in ("open", "short"))
    assert np.abs(np.angle(-opened / short, deg=True)).max() < 5
    assert_allclose(short, -np.exp(-4j * np.pi * f * delay_ps * 1e-12), atol=0.03)


def test_a_kit_beyond_its_band_or_with_too_few_points():
    assert finding(calibrate(SOLT | {"kit": "keysight-85033e-male"}), "kit-band").bands_hz == ((9.5e9, 24e9),)
    coarse = np.linspace(0, 25e9, 12)
    ripple = SParameters(coarse, (0.02 + 0.05 * np.exp(-2j * np.pi * coarse * 2e-10) + 0.06)[:, None, None])
    assert "interpolation" in codes(calibrate(BENCH.solt() | {"kit": {"load": ripple}}))


def waveguide(lengths):
    bench = Analyser.random(np.linspace(8.2e9, 12.4e9, 43))
    grid = skrf.Frequency.from_f(bench.f, unit="Hz")
    guide = skrf.media.RectangularWaveguide(grid, a=22.86e-3, b=11.43e-3, rho=None)
    shorts = [
        {
            "name": f"short {n}",
            "file": bench.reflect(guide.delay_short(x, "m").s),
            "definition": {"length": x},
        }
        for n, x in enumerate(lengths)
    ]
    keys = {"method": "solt", "cutoff": LIGHT_SPEED / 45.72e-3, "standards": shorts, "thru": bench.line(0)}
    return keys, bench, guide


def test_waveguide_offset_shorts_and_an_unknown_thru():
    keys, bench, guide = waveguide([0, 6.5e-3, 13e-3])
    assert error(keys, bench) < 1e-6
    unknown = {"method": "unknown-thru", "switch_terms": bench.switch_terms()}
    for length in (0.02, 0.05, 0.11):
        assert error(keys | unknown | {"thru": bench.between(guide.line(length, "m").s)}, bench) < 1e-6
    assert "residual" in codes(calibrate(keys | {"cutoff": 0}))


def test_a_waveguides_loss_is_that_of_its_walls():
    f = np.linspace(8.2e9, 12.4e9, 5)
    guide = skrf.media.RectangularWaveguide(
        skrf.Frequency.from_f(f, unit="Hz"), a=22.86e-3, b=11.43e-3, rho=2e-8
    )
    cutoff = LIGHT_SPEED / 45.72e-3
    loss = np.sqrt(np.pi * cutoff * 4e-7 * np.pi * 2e-8) * LIGHT_SPEED / 11.43e-3
    thru = Kit(cutoff=cutoff, thru={"length": "100 mm", "loss": loss}).definition("thru")
    assert_allclose(-np.log(abs(thru.evaluate(f, "thru", 2, 50)[:, 1, 0])), 0.1 * guide.alpha, rtol=0.01)


def test_offset_shorts_half_a_wave_apart_are_flagged_there():
    solved = calibrate(waveguide([0, 9e-3, 19.85e-3])[0])
    ((low, high),) = finding(solved, "standards-alike").bands_hz
    assert low <= 10e9 <= high < 10.3e9
