"""The survey of verdicts: seeded jobs, half sound and half with one flaw, built without the simulator.

    python benchmarks/verdicts/run.py [SUBJECT...] [--seed N] [--jobs N] [--only TEXT] [--all]

Each SUBJECT_jobs.py in this folder has `KINDS`, a list of `survey.Kind`, and `JOBS`, how many to run.
The exit status is 1 for more than 2 % of false alarms, or for any wrong pass.
"""

import argparse
import importlib
import sys
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
from survey import Kind, score

SCORES = ("right", "false alarm", "caught", "harmless", "hidden", "wrong pass")


def run_subject(subject: str, options: argparse.Namespace) -> Counter[str]:
    module, counts = importlib.import_module(f"{subject}_jobs"), Counter[str]()
    for flawed in (False, True):
        kinds: list[Kind] = [kind for kind in module.KINDS if bool(kind.flaw) == flawed]
        for number in range((options.jobs or module.JOBS) // 2):
            kind = kinds[number % len(kinds)]
            title = f"{kind.name}, {kind.flaw or 'sound'}, {number // len(kinds)}"
            if options.only not in title:
                continue
            scored, said = score(kind, np.random.default_rng([options.seed, zlib.crc32(title.encode())]))
            counts.update((scored, "flawed" if flawed else "sound"))
            if options.all or scored in ("false alarm", "wrong pass"):
                print(f"{scored}: {title}: {said}", flush=True)
    return counts


def show(subject: str, counts: Counter[str]) -> None:
    scores = ", ".join(f"{counts[name]} {name}" for name in SCORES)
    print(f"{subject}: {counts['sound']} sound and {counts['flawed']} flawed jobs: {scores}", flush=True)


def main() -> int:
    subjects = sorted(path.stem.removesuffix("_jobs") for path in Path(__file__).parent.glob("*_jobs.py"))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=f"of {', '.join(subjects)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="for each subject")
    parser.add_argument("--only", default="", help="the jobs whose title holds this text")
    parser.add_argument("--all", action="store_true", help="print every job")
    options, total = parser.parse_args(), Counter[str]()
    for subject in options.subjects or subjects:
        show(subject, counts := run_subject(subject, options))
        total += counts
    show("all", total)
    return int(total["false alarm"] > 0.02 * total["sound"] or total["wrong pass"] > 0)


if __name__ == "__main__":
    sys.exit(main())
