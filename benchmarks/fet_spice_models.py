"""The joint fit on ngspice's own transistor models, probed and packaged: its errors against its bars.

Each figure is an extrinsic element's error over its true value, then its 95 % half-width; ! marks a miss.
"""

import runpy
import tempfile
import time
from pathlib import Path

from wavebench.analysis import extract_fet

DEVICES = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/spice_transistors.py"))


def main() -> None:
    held = []
    with tempfile.TemporaryDirectory() as folder:
        for name, model in DEVICES["MODELS"].items():
            for packaged in (False, True):
                recipe, truth = DEVICES["measured"](Path(folder), model, packaged)
                start = time.process_time()
                result = extract_fet(recipe)
                seconds, widths = time.process_time() - start, result.parasitics.uncertainty or {}
                errors = {key: getattr(result.extrinsic, key) - value for key, value in truth.items()}
                held += [abs(error) <= widths[key] for key, error in errors.items()]
                print(
                    f"{name}{', packaged' * packaged}: {result.verdict}, S within "
                    f"{result.columns()['error'].max():.1%}, {seconds:.2f} s of CPU\n  ",
                    *(
                        f"{key} {error / truth[key]:+.0%}/{widths[key] / truth[key]:.0%}"
                        + "!" * int(abs(error) > widths[key])
                        for key, error in errors.items()
                    ),
                )
    print(f"the bars hold {sum(held)} of {len(held)} values")


if __name__ == "__main__":
    main()
