# The public names. `NAME as NAME` tells editors and type checkers that a name is exported.
from .reader import open_run as open_run, run_summary as run_summary
from .run import (
    Acquisition as Acquisition,
    Run as Run,
    RunHeader as RunHeader,
    RunSummary as RunSummary,
    Series as Series,
    Step as Step,
)
from .writer import RunWriter as RunWriter
