"""What a job of the survey is, and how it is scored. docs/verdicts.md describes the method."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wavebench.core import Finding, InputError, Verdict


@dataclass(frozen=True)
class Outcome:
    """All that the user is told, and how far the result is from the truth: an `error` above 1 is wrong."""

    findings: Iterable[Finding]
    error: float


@dataclass(frozen=True)
class Kind:
    """A family of jobs. `run` builds one from random numbers and gives it to the product.

    It is sound without a `flaw`. A flaw is `hidden` if no data of the job could reveal it.
    """

    name: str
    run: Callable[[np.random.Generator], Outcome]
    flaw: str = ""
    hidden: bool = False


def score(kind: Kind, rng: np.random.Generator) -> tuple[str, str]:
    """One job's score, and what the product said. A refusal counts as an alarm."""
    try:
        outcome = kind.run(rng)
    except InputError as refusal:
        doubts, error = [f"refused: {refusal}"], np.nan
    else:
        doubts = [f"{one.code}: {one}" for one in outcome.findings if one.verdict != Verdict.PASS]
        error = outcome.error
    said = f"error {error:.2g} times the limit; {' | '.join(doubts) or 'pass'}"
    if doubts:
        return "caught" if kind.flaw else "false alarm", said
    if error <= 1:
        return "harmless" if kind.flaw else "right", said
    return "hidden" if kind.hidden else "wrong pass", said
