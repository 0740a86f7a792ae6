"""Taking over the analyser's own calibration, or that of its ECal, and proving its terms on the device."""

from collections.abc import Sequence

import numpy as np

from ...analysis.calibration.methods.base import describe_ports
from ...analysis.calibration.scope import POWER_TOLERANCE_DB
from ...analysis.calibration.step_adopted import PROOF_CORRECTED, PROOF_RAW, TERMS, prove
from ...core import Connection, InputError
from ...core.sparameters import describe_grid, in_band
from ...instruments.settings import SweepSettings
from ...storage import Acquisition
from ..planning.procedure import Hold, Measure, Measurements, ProcedureContext

_UNTOUCHED = 0.01


def take_over(context: ProcedureContext, sweep: SweepSettings, *, by_unit: bool) -> Measurements:
    """Ends with the analyser held for raw sweeps if its terms are proved, and else for corrected ones."""
    if sweep.segment_powers and not context.analyzer.fixed_attenuator:
        raise InputError("the analyser's calibration has one power, so all segments must have the same")
    yield Hold()
    prompt = f"Connect the calibration unit (ECal) to {describe_ports(sweep.ports)}."
    unit = Connection("calibration-unit", prompt, {"ports": list(sweep.ports)})
    own = yield Measure(
        TERMS, unit if by_unit else context.device, sweep, action="unit" if by_unit else "terms"
    )
    if own:
        _require_covered(own, sweep, context.analyzer.fixed_attenuator)
        yield Hold(own.settings)
    before = yield Measure(PROOF_RAW, context.device, sweep)
    theirs = yield Measure(PROOF_CORRECTED, context.device, sweep, action="corrected")
    after = yield Measure(PROOF_RAW, context.device, sweep)
    if own and before and theirs and after:
        raw, corrected = [before.arrays["s"], after.arrays["s"]], theirs.arrays["s"]
        if not own.arrays:
            _require_all_corrected(np.abs(corrected - raw[0]).max(axis=0).diagonal().tolist(), sweep.ports)
        proof = prove(
            own.frequency_hz, own.arrays, own.settings["why_no_terms"], theirs.frequency_hz, raw, corrected
        )
        yield Hold(corrected=proof.terms is None)


def _require_covered(own: Acquisition, sweep: SweepSettings, any_power: bool) -> None:
    if not in_band(sweep.frequency_hz, own.frequency_hz[0] - 1, own.frequency_hz[-1] + 1).all():
        raise InputError(
            f"the analyser is calibrated for {describe_grid(own.frequency_hz)}, and the plan sweeps "
            f"{describe_grid(sweep.frequency_hz)}; give the plan the analyser's sweep"
        )
    power = own.settings["power_dbm"]
    if not any_power and abs(power - sweep.highest_power) > POWER_TOLERANCE_DB:
        raise InputError(
            f"the analyser is calibrated at {power:g} dBm, and the plan is at {sweep.highest_power:g} dBm; "
            "give the plan that power or, if no attenuator moves, the analyser `fixed_attenuator: true`"
        )


def _require_all_corrected(changes: Sequence[float], ports: Sequence[int]) -> None:
    if left := [port for port, change in zip(ports, changes, strict=True) if change < _UNTOUCHED]:
        raise InputError(
            f"the analyser's calibration leaves {describe_ports(left)} uncorrected; "
            "calibrate all of the sweep's ports, or give the plan fewer"
        )
