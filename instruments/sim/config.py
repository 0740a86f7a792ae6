"""The `simulation` key of a bench: which imperfections the simulated bench has."""

from typing import Annotated, Literal

from pydantic import Field

from ...core.config import Config
from ...core.grid import Grid, PositiveFrequency
from ...core.quantities import Dbm, Duration, Ratio, Resistance, Temperature, in_unit
from .noise_config import NoiseChainSimulation

DeviceName = Literal[
    "fet", "gan-hemt", "rf-mosfet", "sige-hbt", "power-fet",
    "balun", "differential-amplifier", "inductor", "amplifier", "filter", "antenna",
]  # fmt: skip


class FetSimulation(Config):
    """The simulated transistor. `elements` is a bonded 300 um MESFET ("a") or a probed 100 um one ("c")."""

    elements: Literal["a", "c"] = "a"
    insulated_gate: bool = False
    pads_outermost: bool = False


class PanelCalibration(Grid):
    """The sweep on which the simulated analyser is found calibrated."""

    ports: Annotated[tuple[Literal[1, 2, 3, 4], ...], Field(min_length=1, max_length=4)] = (1, 2)
    power: Dbm = -20.0
    if_bandwidth: PositiveFrequency = 1000.0


class Simulation(Config):
    """`seed` fixes noise, repeatability and spread. The error boxes are the same for every seed."""

    seed: Annotated[int, Field(ge=0)] = 1
    noise: bool = True
    repeatability: bool | None = None  # None follows `noise`
    error_boxes: bool = True
    switch_terms: bool = True
    leakage: bool = False
    drift: Annotated[float, in_unit("K/s")] = 0.0
    elapsed: Annotated[Duration, Field(ge=0)] = 0.0  # how long the bench has been drifting at the start
    temperature: Annotated[Temperature, Field(ge=200, le=400)] = 296.5
    line_impedance: Annotated[Resistance, Field(gt=0)] = 50.0
    sweep_time: Annotated[Duration, Field(ge=0)] = 0.0  # how long a sweep takes on the wall clock
    device: DeviceName = "fet"
    spread: Annotated[Ratio, Field(ge=0, le=0.1)] = 0.02  # standard deviation from site to site
    own_calibration: PanelCalibration | None = None
    fet: FetSimulation = Field(default_factory=FetSimulation)
    noise_chain: NoiseChainSimulation = Field(default_factory=NoiseChainSimulation)
