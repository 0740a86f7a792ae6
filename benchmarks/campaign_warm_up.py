"""Loaded once by the campaign's fork server, so that no command of the campaign pays for imports."""

import gc
import json
import tempfile
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

import campaign_process  # noqa: F401
import pyvisa_py  # noqa: F401
from campaign_setups import SETUPS

from wavebench.cli import main

for plan, bench in SETUPS:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
        Path("plan.yaml").write_text(json.dumps(plan | {"sites": [], "on_compliance": "skip"}), "utf-8")
        Path("bench.yaml").write_text(json.dumps(bench), "utf-8")
        main(["run", "plan.yaml", "--bench", "bench.yaml", "--out", "run.h5", "--events", "--no-analysis"])
gc.freeze()
