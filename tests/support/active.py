"""Reference data for the active-device tests, from Aidel (2011)."""

import numpy as np

from wavebench.analysis.kernels.active.compression import PowerSweep
from wavebench.core import SParameters


def polar(text):
    return np.array(
        [float(a) * np.exp(1j * np.radians(float(b))) for a, b in (w.split("@") for w in text.split())]
    )


CIRCUIT_HZ = np.linspace(2e9, 4e9, 9)

# The NE02107 at 10 V and 10 mA. Rows are S11, S12, S21, S22.
COMMON_BASE = SParameters(
    CIRCUIT_HZ,
    polar("""
        0.92@152 0.06@117 1.72@-76 1.10@-69          0.935@148 0.07@112.5 1.70@-84 1.095@-75
        0.95@144 0.08@108 1.68@-92 1.09@-81          0.955@139.5 0.10@103 1.625@-102.5 1.11@-88.5
        0.96@135 0.12@98 1.57@-113 1.13@-96          0.96@130 0.135@93 1.51@-124 1.125@-103.5
        0.96@125 0.15@88 1.45@-135 1.12@-111         0.955@120.5 0.165@82.5 1.39@-145.5 1.11@-118.5
        0.95@116 0.18@77 1.33@-156 1.10@-126
    """).reshape(-1, 2, 2),
    name="common-base",
)
COMMON_EMITTER = SParameters(
    np.array([2e9, 2.5e9]),
    polar("0.65@156 0.11@42 2.42@52 0.21@-97  0.65@145 0.13@37 1.95@40 0.22@-108").reshape(-1, 2, 2),
    name="common-emitter",
)


def retreating_port(frequency_hz=(2e9, 3e9, 4e9)):
    """1.6 at 120 degrees, which retreats as exp(-0.01j P)/(1 + P/20) with P in mW."""
    frequency_hz = np.array(frequency_hz)
    input_dbm = np.arange(-40.0, 17)[:, None] * np.ones(len(frequency_hz))
    mw = 10 ** (input_dbm / 10)
    return PowerSweep(
        frequency_hz, input_dbm, reflection=polar("1.6@120") * np.exp(-0.01j * mw) / (1 + mw / 20)
    )


def one_port(frequency_hz, reflection, **keys):
    return SParameters(frequency_hz, np.broadcast_to(reflection, frequency_hz.shape)[:, None, None], **keys)


def tuner(frequency_hz, size=0.9):
    return one_port(
        frequency_hz, size * np.exp(1j * np.radians(-120 - 90 * (frequency_hz / 1e9 - 3))), name="tuner"
    )


def ring_admittance(frequency_hz, gm):
    """Three nodes of 100 ohm and 1 pF, each sinking gm times the voltage of the one before."""
    return (0.01 + 2j * np.pi * frequency_hz * 1e-12)[:, None, None] * np.eye(3) + gm * np.roll(
        np.eye(3), 1, 0
    )


def ring_elements(gm):
    return [
        element
        for node, before in ("ac", "ba", "cb")
        for element in (
            {"resistance": "100 ohm", "nodes": [node, 0]},
            {"capacitance": "1 pF", "nodes": [node, 0]},
            {"transconductance": gm, "nodes": [node, 0], "control": [before, 0]},
        )
    ]
