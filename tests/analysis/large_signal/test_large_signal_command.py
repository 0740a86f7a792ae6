"""`wavebench large-signal` on files as a user has them, slips included."""

import numpy as np
import pytest

from support.fet import SET_A, forward_s, pinched_s, write_s2p
from support.large_signal import SET_N, SHELL, batch, grid
from wavebench.analysis import compression, extract_large_signal
from wavebench.analysis.large_signal import compute
from wavebench.core import InputError, SParameters, Verdict, WavebenchError

F = np.linspace(1e9, 20e9, 20)
VGS, VDS = grid(np.linspace(-2.2, 0.2, 7).round(3), [0, 0.5, 1.2, 3, 6])
IDS, S = SET_N.operating_point(VGS, VDS).ids, SET_N.s(F, VGS, VDS)
QUICK = {"terms": 0, "starts": 1, "power_sweep": {"start": -10, "stop": -8}}
ODD = 23  # Vgs = -0.6 V, Vds = 3 V


def fit(vgs=VGS, vds=VDS, ids=IDS, s=S, f=F, rows=slice(None), **keys):
    return extract_large_signal(
        {"biased": batch(vgs, vds, ids, s, f)[rows], "extrinsic": SHELL} | QUICK | keys
    )


def changed(values, at, new):
    values = values.copy()
    values[at] = new
    return values


def messages(result):
    return {finding.code: str(finding) for finding in result.all_findings()}


def recipe(folder, extra="", with_id=True):
    lines = ["terms: 0", "starts: 1", "biased:"]
    for k, (vgs, vds, ids, s) in enumerate(zip(VGS, VDS, IDS, S, strict=True)):
        write_s2p(folder / f"{k}.s2p", F, s)
        lines.append(f"  - {{file: {k}.s2p, vgs: {vgs} V, vds: {vds} V{f', Id: {ids * 1e3} mA' * with_id}}}")
    (folder / "fet.yaml").write_text("\n".join([*lines, extra]), "utf-8")
    return folder / "fet.yaml"


def test_files_become_two_netlists_and_a_power_sweep(tmp_path, wavebench):
    path = recipe(tmp_path, "model: {name: my fet}\npower_sweep: {frequency: 2 GHz, vgs: -0.6 V, vds: 3 V}")
    outcome = wavebench(
        "large-signal", path, "--band", "2 GHz to 18 GHz", "--out", tmp_path / "out", "--json"
    )
    found = outcome.json
    assert (outcome.status, found["warnings"]) == (0, [])
    assert found["errors"]["left_out"]["biases"] == sum(row["left_out"] for row in found["biases"]) == 12
    assert found["errors"]["left_out"]["s_median"] < 0.01
    assert found["range"]["band_hz"] == [2e9, 18e9]
    assert found["extrinsic"]["lg"] == pytest.approx(SHELL["lg"], rel=0.02)
    assert "\n.subckt my_fet gate drain source\n" in (tmp_path / "out/model.cir").read_text("utf-8")
    assert "Vgs = -2.2 to 0.2 V and Vds = 0 to 6 V" in (tmp_path / "out/model.va").read_text("utf-8")
    predicted = found["results"]["prediction"]
    assert predicted["input_p1db_dbm"] == pytest.approx(1.44, abs=0.2)
    again = compression(tmp_path / "out/prediction/power-sweep.csv").compression
    assert again.input_p1db_dbm[0] == pytest.approx(predicted["input_p1db_dbm"], abs=0.1)


def test_currents_may_come_from_dc_curves_and_parasitics_from_cold_sweeps(tmp_path):
    vgs, vds = grid(np.linspace(-2.3, 0.3, 27), np.linspace(0, 6, 41))
    table = np.column_stack([vgs, vds, SET_N.operating_point(vgs, vds).ids * 1e3])
    np.savetxt(tmp_path / "iv.csv", table, delimiter=",", header="Vgs,Vds,Id (mA)", comments="")
    write_s2p(tmp_path / "on.s2p", F, forward_s(SET_A, F, 8e-3))
    write_s2p(tmp_path / "off.s2p", F, pinched_s(SET_A, F))
    cold = "forward: {file: on.s2p, gate_current: 8 mA}\npinched: off.s2p\nknown: {rc: 0.8}\nextensions: []"
    result = extract_large_signal(recipe(tmp_path, f"dc: {{output: iv.csv}}\n{cold}", with_id=False))
    assert "current-from-curves" in messages(result)
    assert set(result.sources.values()) == {"measured"}
    assert result.model.extrinsic.ld == pytest.approx(SHELL["ld"], rel=0.02)
    assert np.abs(result.curve_errors).max() < 0.02


def test_the_drop_in_the_drains_lead_is_taken_off():
    result = fit(vds=VDS + 2 * IDS, drain_lead_resistance="2 ohm")
    assert np.abs(result.model.operating_point(VGS, VDS).ids - IDS).max() < 5e-4


def test_without_a_refit_the_left_out_biases_never_touch_the_model():
    first = fit(refit=False)
    second = fit(s=changed(S, first.left_out, S[first.left_out] * 0.97), refit=False)
    assert second.model.parameters == pytest.approx(first.model.parameters, rel=1e-6, abs=1e-25)
    assert second.left_out_errors.summary()["s_median"] == pytest.approx(0.03, abs=0.004)


PASSIVE = np.broadcast_to(S[30], S.shape) * np.linspace(0.5, 1, len(S))[:, None, None, None]
NOISE = np.random.default_rng(0).normal(0, 0.4, (*S.shape, 2)).view(complex)[..., 0] * [[1, 0.1], [5, 1]]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"rows": VDS > 2}, "too few biases: 14, at 7 gate and 2 drain voltages"),
        (
            {"ids": changed(IDS, ODD, np.nan)},
            "drain current is missing at Vgs = -0.6 V, Vds = 3 V: give 'id'",
        ),
        ({"vgs": changed(VGS, ODD, np.nan)}, "a voltage is missing"),
        ({"ids": IDS * 1e3}, "times as fast as the sweeps' gm says. Check the unit of 'id'"),
        ({"ids": changed(IDS, 0, 9.91e37)}, "Id is over 1000 A at Vgs = -2.2 V, Vds = 0 V"),
        ({"vgs": VGS * 1e3}, "Vgs is over 100 V"),
        ({"vds": 3 + VGS + 0.02 * VDS}, "on one line"),
        ({"s": S.conj(), "extrinsic": None}, "phases have the wrong sign|not those of a FET"),
        ({"ids": IDS / 1e3, "extrinsic": None}, "Check the unit of 'id'"),
        ({"ids": -IDS}, "reverse its sign"),
        ({"ids": np.full(len(IDS), 0.05)}, "current is the same at every bias"),
        ({"vgs": -VGS, "vds": -VDS, "ids": -IDS}, "p-channel"),
        ({"vgs": -VGS}, "'vgs' and 'vds' are those of each sweep"),
        ({"s": PASSIVE}, "no transistor's: S21 equals S12"),
        ({"s": np.broadcast_to(S[ODD], S.shape)}, "the same at every bias: one file may be named for all"),
        ({"s": S[..., ::-1, ::-1]}, "ports look reversed"),
        ({"s": NOISE}, "not those of a FET in common source"),
        ({"band": "5 GHz to 6 GHz"}, "needs 3 frequencies"),
        ({"band": "50 GHz to 60 GHz"}, "outside the data"),
        ({"power_sweep": {"load_impedance": "-5"}}, "passive impedance"),
        ({"power_sweep": {"start": 5, "stop": 0}}, "'stop' must lie"),
    ],
)
def test_what_cannot_give_a_model_is_refused_with_its_cause(slip, message):
    with pytest.raises(InputError, match=message):
        fit(**slip)


@pytest.mark.parametrize(
    ("slip", "code"),
    [
        ({"s": changed(S, (ODD, 10), 1.2)}, "glitch"),
        ({"ids": changed(IDS, ODD, IDS[ODD] * 10)}, "odd-current"),
        ({"ids": changed(IDS, ODD, IDS[ODD] * 0.7)}, "odd-sweep"),
        ({"s": changed(S, ODD, S[3])}, "odd-sweep"),
        ({"s": changed(S, ODD, NOISE[ODD])}, "odd-sweep"),
    ],
)
def test_one_bad_measurement_is_named_and_does_not_bend_the_model(slip, code):
    result = fit(**slip)
    assert "Vgs = -0.6 V, Vds = 3 V" in messages(result)[code]
    assert result.model.operating_point(-0.6, 3).ids == pytest.approx(IDS[ODD], rel=0.01)
    assert np.abs(result.model.s(F, -0.6, 3) - S[ODD]).max() < 0.05


def test_the_usual_hot_grid_is_told_what_it_lacks():
    vgs, vds = grid([-1, -0.75, -0.5, -0.25], [2, 3, 4])
    result = fit(vgs, vds, SET_N.operating_point(vgs, vds).ids, SET_N.s(F, vgs, vds))
    assert {"no-knee", "no-pinch-off", "few-biases"} <= messages(result).keys()
    assert result.power_sweep(stop="5 dBm").verdict == Verdict.MARGINAL
    assert "outside-band" in messages(result.power_sweep(frequency="60 GHz"))


def test_scattered_biases_need_no_grid():
    random = np.random.default_rng(1)
    vgs, vds = random.uniform(-2.2, 0.2, 45), 6 * random.uniform(0, 1, 45) ** 2
    result = fit(vgs, vds, SET_N.operating_point(vgs, vds).ids, SET_N.s(F, vgs, vds))
    assert result.left_out_errors.summary()["s_median"] < 0.01
    assert {finding.code for finding in result.findings} == {"dispersion-unknown"}


def test_a_fit_that_diverges_prints_nothing_and_blames_no_file(monkeypatch):
    def diverged(self, unknowns):
        return type(SET_N)(SET_N.parameters | {"ipk": np.nan}, SET_N.extrinsic)

    monkeypatch.setattr(compute.JointFit, "model", diverged)
    with pytest.raises(WavebenchError, match="found no large-signal model") as raised:
        fit()
    assert not isinstance(raised.value, InputError)
    assert "nan" not in str(raised.value)


def test_a_network_file_or_a_run_is_no_recipe(tmp_path):
    with pytest.raises(InputError, match="name this file in one, under 'biased'"):
        extract_large_signal(write_s2p(tmp_path / "a.s2p", F, S[0]))
    with pytest.raises(InputError, match="a voltage is missing"):
        extract_large_signal({"biased": SParameters(F, S[ODD])})
