# The public names. `NAME as NAME` tells editors and type checkers that a name is exported.
from .bench import open_bench as open_bench
from .bench_file import Bench as Bench
from .drivers.driver import Driver as Driver
from .drivers.scpi import ScpiDriver as ScpiDriver
from .link import Link as Link, exact as exact
from .noise_settings import NoiseSettings as NoiseSettings
from .protocols import (
    BiasReading as BiasReading,
    BiasSupply as BiasSupply,
    ChannelState as ChannelState,
    NetworkAnalyzer as NetworkAnalyzer,
    NoiseMeter as NoiseMeter,
    NoiseReading as NoiseReading,
    Prober as Prober,
    RawSweep as RawSweep,
)
from .serving import serve_bench as serve_bench
from .settings import SweepSettings as SweepSettings
from .sim.control import RemoteSimulator as RemoteSimulator
from .sim.physics import SimulatedBench as SimulatedBench
