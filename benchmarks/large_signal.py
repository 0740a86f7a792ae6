"""The large-signal model's errors at biases that no fit saw, and its CPU time.

It needs ngspice. The measured cases need the public data, whose folder may be given as an argument.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def main(data: Path, folder: Path) -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from support import large_signal_cases as cases

    jobs: dict[str, Callable[[], Any]] = {
        name: partial(cases.other_equations, name, folder) for name in ("fet", "statz", "parker-skellern")
    }
    jobs["gan-hemt"] = cases.simulated_gan
    if data.is_dir():
        jobs["measured GaN curves"] = lambda: (None, cases.measured_gan_curves(data))
        jobs |= {f"measured FET, third {k}": partial(cases.measured_fet, data, folder, k) for k in range(3)}
        jobs["measured FET, dispersion: false"] = partial(cases.measured_fet, data, folder, dispersion=False)
    for name, job in jobs.items():
        start = time.process_time()
        _, figures = job()
        shown = (f"{key} {x:.2f}" if key.endswith("db") else f"{key} {x:.2%}" for key, x in figures.items())
        print(f"{name}: {', '.join(shown)}; {time.process_time() - start:.1f} s of CPU", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "data", Path(scratch))
