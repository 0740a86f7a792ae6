from .active.circuit import circuit
from .active.compression import compression
from .active.intercept import intercept
from .active.ndf import ndf
from .active.oscillation import oscillation
from .active.poles import poles
from .active.three_port import three_port
from .archive.comparison import compare
from .archive.export import export
from .archive.importing.folder import import_files
from .archive.listing import list_runs, verify
from .archive.reanalysis import analyze
from .archive.trends import trend
from .archive.wafer import wafer
from .calibration.files import calibrate, correct
from .calibration.plan_lines import plan_lines
from .calibration.result import CalibrationResult
from .deembedding.files import deembed
from .fet.cutoff import cutoff
from .fet.files import extract_fet
from .fet.result import FetResult
from .kernels.active.compression import PowerSweep
from .kernels.fet.circuit import Extrinsic, Intrinsic, model_s
from .kernels.noise import cascade_with_noise, deembed_with_noise
from .multiport.assembly import assemble
from .multiport.gains import gains
from .multiport.impedance import impedance
from .multiport.mixed_mode import MixedModeResult, mixed_mode, single_ended
from .multiport.passivity import passivity
from .multiport.stability import StabilityResult, stability
from .noise.figure import NoiseFigureResult
from .noise.files import analyze_noise
from .noise.fits import F50Result, SourcePullResult
from .noise.parameters import NoiseParametersResult
from .passives.coupler import coupler
from .passives.inductor import inductor
from .passives.substrate import substrate
from .pipeline.inputs import load_sparameters
from .pipeline.network_analysis import NetworkAnalysis
from .pipeline.provenance import info
from .pipeline.runs import RunResult, analyze_run
from .pipeline.step_analysis import StepAnalysis, StepContext
from .report import write_results
from .sparameters.convert import convert

__all__ = [
    "CalibrationResult",
    "Extrinsic",
    "F50Result",
    "FetResult",
    "Intrinsic",
    "MixedModeResult",
    "NetworkAnalysis",
    "NoiseFigureResult",
    "NoiseParametersResult",
    "PowerSweep",
    "RunResult",
    "SourcePullResult",
    "StabilityResult",
    "StepAnalysis",
    "StepContext",
    "analyze",
    "analyze_noise",
    "analyze_run",
    "assemble",
    "calibrate",
    "cascade_with_noise",
    "circuit",
    "compare",
    "compression",
    "convert",
    "correct",
    "coupler",
    "cutoff",
    "deembed",
    "deembed_with_noise",
    "export",
    "extract_fet",
    "gains",
    "impedance",
    "import_files",
    "inductor",
    "info",
    "intercept",
    "list_runs",
    "load_sparameters",
    "mixed_mode",
    "model_s",
    "ndf",
    "oscillation",
    "passivity",
    "plan_lines",
    "poles",
    "single_ended",
    "stability",
    "substrate",
    "three_port",
    "trend",
    "verify",
    "wafer",
    "write_results",
]
