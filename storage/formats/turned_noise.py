"""The noise parameters of a two-port that is driven from its other side."""

from dataclasses import replace

import numpy as np

from ...core import NoiseParameters, SParameters
from ...core.arrays import Array

_T0 = 290.0


def turned_noise(network: SParameters) -> NoiseParameters | None:
    """None unless S is known at each noise frequency, on one real reference, and passes both ways.

    Behind a source Γ, the noise referred to the input is a + Γ·b for two waves a and b (Meys, 1978).
    """
    noise, z0, f = network.noise, network.z0[0, 0].real, network.frequency_hz
    if noise is None or np.any(network.z0 != z0):
        return None
    at = np.searchsorted((f[1:] + f[:-1]) / 2, noise.frequency_hz)
    if not np.allclose(f[at], noise.frequency_hz, rtol=1e-9, atol=0):
        return None
    (s11, s12), (s21, s22) = np.moveaxis(network.s[..., at, :, :], (-2, -1), (0, 1))
    with np.errstate(all="ignore"):
        own = noise.referred_to(z0)
        least = _T0 * (10 ** (own.nf_min_db / 10) - 1)
        rise = 4 * _T0 * own.rn / (z0 * abs(1 + own.gamma_opt) ** 2)
        aa, bb, ba = least + rise * abs(own.gamma_opt) ** 2, rise - least, -rise * own.gamma_opt.conj()

        def correlation(x: tuple[Array, Array], y: tuple[Array, Array]) -> Array:
            return x[0] * (aa * y[0].conj() + (ba * y[1]).conj()) + x[1] * (
                ba * y[0].conj() + bb * y[1].conj()
            )

        # The waves that leave the ports are S11·a + b and S21·a. These are the new a and b in the old.
        a, b = (s11 / s12, 1 / s12), (s21 - s22 * s11 / s12, -s22 / s12)
        total, cross = np.real(correlation(a, a) + correlation(b, b)), correlation(b, a)
        rise = (total + np.sqrt(total**2 - 4 * abs(cross) ** 2)) / 2
        gamma_opt = -cross.conj() / rise
        nf_min_db = 10 * np.log10(1 + (rise - np.real(correlation(b, b))) / _T0)
        rn = rise * z0 * abs(1 + gamma_opt) ** 2 / (4 * _T0)
    if not np.isfinite(nf_min_db + rn).all():
        return None
    return replace(own, nf_min_db=nf_min_db, gamma_opt=gamma_opt, rn=rn)
