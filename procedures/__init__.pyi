from .bench.doctor import doctor
from .bench.upload import upload_calibration
from .engine.shutdown import safe
from .jobs import demo, init, measure, resume, run
from .planning.actuators import Actuator
from .planning.bias_channels import Amps, Volts
from .planning.dry_run import check
from .planning.plan import Plan
from .planning.procedure import Measure, Measurements, Procedure, ProcedureContext
from .scheduling import schedule, schedule_status

__all__ = [
    "Actuator",
    "Amps",
    "Measure",
    "Measurements",
    "Plan",
    "Procedure",
    "ProcedureContext",
    "Volts",
    "check",
    "demo",
    "doctor",
    "init",
    "measure",
    "resume",
    "run",
    "safe",
    "schedule",
    "schedule_status",
    "upload_calibration",
]
