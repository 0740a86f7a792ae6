"""The open and short dummies of a wafer, measured once for all the devices that follow."""

from ...analysis.deembedding.step import DummiesAnalysis
from ...core import Connection
from ..planning.procedure import Measure, Measurements, Procedure, ProcedureContext


class DummiesProcedure(Procedure, DummiesAnalysis):
    once = True

    def measurements(self, context: ProcedureContext) -> Measurements:
        details = {"device": context.device.details.get("device")}
        for role in ("open", "short"):
            yield Measure(
                role, Connection(f"{role}-dummy", f"Connect the {role} dummy.", details), context.sweep()
            )
