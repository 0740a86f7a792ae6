"""Regulated currents, operating windows, followers and the `dc` step."""

import math
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.engine import BENCH, assert_safe, at_saved, plan
from wavebench.analysis import analyze_run
from wavebench.core import Finding, InputError
from wavebench.instruments import Bench
from wavebench.procedures import Volts, check, measure
from wavebench.procedures.jobs import measure_rest
from wavebench.procedures.library.regulation import Approach, Regulate
from wavebench.procedures.planning.bias_channels import BiasLimits
from wavebench.storage import Acquisition

GAN = {
    "gate": {"min": -5, "max": -2, "max_current": 2e-4},
    "drain": {"max": 30, "max_current": 0.08, "ramp_step": 4},
}
HBT = {"gate": {"max": 1, "max_current": 1e-3}, "drain": {"max": 1.5, "max_current": 0.05}}
TO_30_MA = {"regulate": "drain", "current": "30 mA"}


def job(tmp_path, bias, procedure="dc", bench=BENCH, step=(), **keys):
    simulator = Bench.model_validate(bench).simulator()
    keys = (
        plan(steps=[{"procedure": procedure, "bias": bias, **dict(step)}]) | keys.pop("limits_of", {}) | keys
    )
    return analyze_run(measure(keys, bench, tmp_path / "run.h5", simulator=simulator).path), simulator


def soft(x, width):
    return width * np.logaddexp(0, x / width)


LAWS = {
    "cold bipolar": lambda v: 1e-22 * math.exp((v + 3) / 0.0188),
    "square law": lambda v: 0.2 * soft(v + 2, 0.05) ** 2,
    "power FET": lambda v: 20 * soft(v + 1, 0.03),
    "bleed resistor": lambda v: 0.02 + 3 * soft(v + 2.5, 0.02),
    "plain supply": lambda v: round(0.1 * soft(round(v, 3) + 2, 0.05), 3),
    "bipolar on a plain supply": lambda v: round(1e-16 * math.exp((v + 3) / 0.026), 3),
}


def regulated(law, sign=1):
    """The currents on the way, and the codes of what was found."""
    gate = BiasLimits(min=min(-3 * sign, 0), max=max(-3 * sign, 0), max_current=1e-3)
    limits = {"gate": gate, "drain": BiasLimits(min=-5, max=5, max_current=1)}
    approach = Approach("gate", Regulate.model_validate(TO_30_MA), Volts(3 * sign), limits)
    search, currents, codes, answer = approach.to(0.03, lambda level: level, dry=False), [], [], None
    with suppress(StopIteration):
        while True:
            if isinstance(asked := search.send(answer), Finding):
                codes.append(asked.code)
            else:
                currents.append(law(sign * asked.value))
                answer = Acquisition(0, "", coordinates={"drain_current": sign * currents[-1]})
    return currents, codes


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("sign", [1, -1], ids=["n", "p"])
def test_no_kind_of_device_is_taken_past_its_target(law, sign):
    currents, codes = regulated(LAWS[law], sign)
    assert max(currents) <= 0.0303 and currents[-1] >= 0.0297 and not codes


def test_a_second_turn_on_is_overshot_once_and_warned_of():
    currents, codes = regulated(lambda v: 0.01 * math.tanh(soft(v + 2.5, 0.05)) + 0.5 * soft(v + 1, 0.02))
    assert codes == ["overshoot"] and currents[-1] == pytest.approx(0.03, rel=0.01)


def test_a_gan_gate_comes_up_from_pinch_off_and_the_run_resumes_midway(tmp_path):
    def stop():
        raise KeyboardInterrupt

    bias = {"drain": [14, 28], "gate": {"regulate": "drain", "current": ["10 mA", "30 mA"]}}
    keys = plan(device="gan-hemt", bias=GAN, steps=[{"procedure": "sparameters", "bias": bias}])
    simulator, seen = Bench.model_validate(BENCH).simulator(), []
    drive = simulator.physics.drive
    simulator.physics.drive = lambda *how: (
        drive(*how),
        seen.append(simulator.physics.device.point.drain_current),
    )
    with pytest.raises(KeyboardInterrupt):
        measure(keys, BENCH, tmp_path / "run.h5", simulator=simulator, listener=at_saved(12, stop))
    result = analyze_run(measure_rest(tmp_path / "run.h5", simulator=simulator).path)
    found = result["sparameters"].coordinates
    assert_allclose(found["drain_current"], [0.01, 0.03] * 2, rtol=0.01)
    assert found["drain_target"].tolist() == [0.01, 0.03] * 2 and max(seen) <= 0.0303
    assert_safe(simulator)


def test_a_base_is_regulated_by_its_current_too(tmp_path):
    gate = {"regulate": "drain", "current": "5 mA", "start": "100 nA"}
    result, _ = job(tmp_path, {"drain": 1.2, "gate": gate}, device="sige-hbt", limits_of={"bias": HBT})
    assert result.run.steps[0].series["regulation"].coordinates["drain_current"].max() <= 0.00505
    assert result["dc"].readings["drain_current"][0] == pytest.approx(0.005, rel=0.01)


@pytest.mark.parametrize(
    ("ends", "cause"), [({"stop": -1.2}, "draws only"), ({"start": -0.2}, "already")], ids=["low", "high"]
)
def test_a_current_that_cannot_be_reached_fails_and_is_not_swept(tmp_path, ends, cause):
    result, simulator = job(tmp_path, {"drain": 3, "gate": TO_30_MA | ends}, "sparameters")
    assert result.verdict == "fail" and cause in result.findings[0].message
    assert "sweep" not in result.run.steps[0].series
    assert_safe(simulator)


@pytest.mark.parametrize(
    ("bias", "message"),
    [
        ({"gate": 0, "drain": 28}, "gate: 0 V is outside the plan's limits of -5 V to -2 V"),
        ({"drain": 28}, "outside its window"),
        ({"gate": "-1 uA", "drain": 28}, "give it a voltage"),
        ({"gate": TO_30_MA | {"stop": 0}, "drain": 28}, "outside the plan's limits"),
        ({"gate": TO_30_MA | {"start": -2, "stop": -5}, "drain": 28}, "from off to on"),
        ({"gate": TO_30_MA | {"current": "80 mA"}, "drain": 28}, "max_current"),
        ({"gate": TO_30_MA | {"current": "3 V"}, "drain": 28}, "wrong unit"),
        ({"gate": TO_30_MA}, "no level for 'drain'"),
        ({"gate": -3, "drain": {"follow": "drain"}}, "a voltage of its own"),
        ({"gate": {"start": -3, "stop": 3, "points": 3, "spacing": "log"}}, "ends of one sign"),
    ],
)
def test_check_refuses_a_bias_that_would_harm_or_makes_no_sense(bias, message):
    with pytest.raises(InputError, match=message):
        check(plan(bias=GAN, steps=[{"procedure": "dc", "bias": bias}]), BENCH)


def test_a_window_allows_zero_while_the_drain_is_at_zero():
    assert (
        check(
            plan(bias=GAN, steps=[{"procedure": "dc", "bias": {"gate": 0, "drain": 0}}]), BENCH
        ).acquisitions
        == 1
    )


def test_a_gummel_plot_gives_the_beta_of_the_hidden_device(tmp_path):
    wiring = dict(zip(("base", "collector"), BENCH["bias"].values(), strict=True))
    bias = {"base": {"start": 0.4, "stop": 0.9, "step": 0.02}, "collector": {"follow": "base", "offset": 0.1}}
    limits = {"bias": dict(zip(wiring, HBT.values(), strict=True))}
    result, simulator = job(
        tmp_path, bias, bench=BENCH | {"bias": wiring}, device="sige-hbt", limits_of=limits
    )
    dc, true = result["dc"], simulator.physics.device.point_at(0.8, 0.9)
    assert_allclose(dc.readings["collector_voltage"], dc.coordinates["base"] + 0.1, atol=2e-5)
    assert dc.bipolar.beta[20] == pytest.approx(true.drain_current / true.gate_current, rel=1e-3)
    assert np.isnan(dc.bipolar.beta[0]) and dc.bipolar.ideality["collector"] == pytest.approx(1, abs=0.03)
    assert [block.title for block in dc.blocks()[2:4]] == ["Gummel plot", "Current gain"]


def test_output_curves_take_logarithmic_steps(tmp_path):
    bias = {
        "gate": {"start": "1 uA", "stop": "100 uA", "points": 3, "spacing": "log"},
        "drain": [0.5, 1, 1.2],
    }
    result, _ = job(tmp_path, bias, device="sige-hbt", limits_of={"bias": HBT})
    curves = result["dc"].blocks()[0]
    assert (curves.title, curves.x.label) == ("Drain current", "Drain voltage")
    assert [one.label for one in curves.traces] == ["gate=1e-06", "gate=1e-05", "gate=0.0001"]


def test_a_reversed_plain_supply_regulates_a_gate_to_its_resolution(tmp_path):
    wiring = {
        "gate": {"instrument": "supply", "channel": 2, "reversed": True},
        "drain": {"instrument": "supply"},
    }
    bench = {"instruments": {"supply": {"driver": "rigol-dp800", "address": "sim"}}, "bias": wiring}
    limits = {
        "gate": {"min": -1.6, "max_current": 2e-3, "ramp_step": 1},
        "drain": {"max": 3, "max_current": 0.1},
    }
    bias = {"drain": 3, "gate": TO_30_MA | {"tolerance": "4 %"}}
    result, simulator = job(tmp_path, bias, bench=bench, limits_of={"bias": limits})
    true = simulator.physics.device.point_at(result["dc"].readings["gate_voltage"][0], 3).drain_current
    assert result.verdict == "pass" and true == pytest.approx(0.03, rel=0.04)
