"""S-parameters, or DC readings alone, over a grid of bias points."""

from typing import Annotated

from pydantic import Field

from ...analysis.active.dc import DcAnalysis
from ...analysis.sparameters.step import SParametersAnalysis
from ..planning.procedure import Measure, Measurements, Procedure, ProcedureContext
from .bias_grid import BiasGrid, BiasWalk


class SParametersProcedure(Procedure, SParametersAnalysis):
    bias: BiasGrid = {}  # noqa: RUF012 (pydantic copies defaults)
    repeat: Annotated[int, Field(ge=1)] = 1

    def least_acquisitions(self) -> int:
        return super().least_acquisitions() * self.repeat

    def measurements(self, context: ProcedureContext) -> Measurements:
        walk = BiasWalk(self.bias, context)
        for point in walk.points():
            if (bias := (yield from walk.reach(point))) is None:
                continue
            for count in range(self.repeat):
                tags = walk.tags(point) | ({"repeat": count + 1.0} if self.repeat > 1 else {})
                yield from walk.watch(
                    point, (yield Measure("sweep", context.device, context.sweep(), bias, tags))
                )


class DcProcedure(Procedure, DcAnalysis):
    bias: Annotated[BiasGrid, Field(min_length=1)]

    def measurements(self, context: ProcedureContext) -> Measurements:
        self.terminals(list(self.bias))
        walk = BiasWalk(self.bias, context)
        for point in walk.points():
            if bias := (yield from walk.reach(point)):
                yield Measure("dc", context.device, None, bias, walk.tags(point))
