"""Short forms for the tests of FET recipes."""

import numpy as np
import pytest

from support.fet import EXTRINSIC, INTRINSIC
from wavebench.core import SParameters

F = np.linspace(0.5e9, 26.5e9, 53)
# For the elements that are zero in set B.
FLOOR = {"ls": 0.05e-12, "cds": 0.05e-15}


def assert_recovered(document, truth, rel=0.02):
    found = document["extrinsic"] | document["intrinsic"][0]
    for name in (*EXTRINSIC, *INTRINSIC):
        assert found[name] == pytest.approx(truth[name], rel=rel, abs=FLOOR.get(name, 0)), name


def given(elements, **changes):
    return {name: elements[name] for name in EXTRINSIC} | changes


def sweep(s, **coordinates):
    return SParameters(F, s, coordinates={name: np.array(values) for name, values in coordinates.items()})


def warnings(result):
    return {finding.code for finding in result.all_findings() if finding.verdict != "pass"}


def codes(result):
    return {finding.code for finding in result.all_findings()}
