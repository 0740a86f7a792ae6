"""fT and fmax, from measured gains and from the elements."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import BoolArray, ComplexArray, RealArray
from ..networks.batch_axes import in_blocks
from ..twoport import current_gain, mason_gain
from .bands import Band, points_in
from .circuit import Extrinsic, Intrinsic, Value

# Where S21 is within this share of S12, the device is passive and U is only the noise of their difference.
_RECIPROCAL = 0.05


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """Where |h21| and Mason's U reach 0 dB when extrapolated at 20 dB a decade.

    Both are NaN for a sweep without gain, whose S21 equals its S12, and fmax where U is negative.
    """

    ft_hz: RealArray
    fmax_hz: RealArray


def extrapolate_cutoffs(s: ComplexArray, frequency_hz: RealArray, band: Band | None = None) -> Cutoffs:
    """The medians of f |h21| and f sqrt(U) over `band`, which a few noisy points cannot move.

    Without a band, each sweep uses the frequencies where its gain is 10 to 20 dB: below them U is lost
    in noise, and above them the inductances bend the slope. A sweep that ends sooner uses its top octave.
    """
    s, frequency_hz = _within(s, frequency_hz, band)
    found = in_blocks(lambda rows: _median(*_products(s[rows], frequency_hz, narrow=band is None)), s)
    return Cutoffs(found[..., 0], found[..., 1])


def gain_slopes_db(s: ComplexArray, frequency_hz: RealArray, band: Band | None = None) -> RealArray:
    """The slopes of |h21| and U, (..., 2) in dB a decade, where `extrapolate_cutoffs` takes them to be -20.

    Each joins the medians of the lower and the upper half of those points; NaN for a single point.
    """
    s, frequency_hz = _within(s, frequency_hz, band)
    products, used = _products(s, frequency_hz, narrow=band is None)
    lower = np.cumsum(used, axis=-1) <= used.sum(axis=-1, keepdims=True) / 2
    rise, run = (
        np.log(_median(values, used & ~lower) / _median(values, used & lower))
        for values in (products, frequency_hz)
    )
    return 20 * (rise / run - 1)


def _within(s: ComplexArray, frequency_hz: RealArray, band: Band | None) -> tuple[ComplexArray, RealArray]:
    used = slice(None) if band is None else points_in(frequency_hz, band)
    return s[..., used, :, :], frequency_hz[used]


def _products(s: ComplexArray, frequency_hz: RealArray, narrow: bool) -> tuple[RealArray, BoolArray]:
    """f |h21| and f sqrt(U), (..., 2, frequency), and which of their points to use."""
    with np.errstate(divide="ignore", invalid="ignore"):
        products = frequency_hz * np.stack([np.abs(current_gain(s)), np.sqrt(mason_gain(s))], axis=-2)
    active, feedback = (np.abs(x).sum(axis=-1) for x in (s[..., 1, 0] - s[..., 0, 1], s[..., 0, 1]))
    usable = np.isfinite(products) & (products > 0) & (active > _RECIPROCAL * feedback)[..., None, None]
    if not narrow:
        return products, usable
    cutoff = _median(products, usable)[..., None]
    high = np.minimum(np.maximum(cutoff / np.sqrt(10), 2 * frequency_hz[0]), frequency_hz[-1])
    narrowed = usable & (frequency_hz >= np.minimum(cutoff / 10, high / 2)) & (frequency_hz <= high)
    return products, np.where(narrowed.any(axis=-1, keepdims=True), narrowed, usable)


def _median(values: RealArray, counted: BoolArray) -> RealArray:
    """Along the last axis; numpy.nanmedian loops over rows in Python and warns on empty ones."""
    ordered = np.sort(np.where(counted, values, np.inf), axis=-1)
    count = counted.sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate([(count - 1) // 2, count // 2], axis=-1), axis=-1)
    return np.where(count[..., 0] > 0, middle.mean(axis=-1), np.nan)


def intrinsic_ft(intrinsic: Intrinsic) -> Value:
    """gm/(2 pi Cgs). It leaves out Cgd and the pads, so it exceeds the measured fT."""
    return intrinsic.gm / (2 * np.pi * intrinsic.cgs)


def element_cutoffs(extrinsic: Extrinsic, intrinsic: Intrinsic) -> tuple[Value, Value]:
    """Where MAG and U reach 1 by Dambrine's (1989) formulas, which ignore Rd and take Cgd << Cgs."""
    ft = intrinsic_ft(intrinsic)
    series = extrinsic.rs + extrinsic.rg + intrinsic.ri
    feedback, lead = 2 * np.pi * ft * intrinsic.cgd, 2 * np.pi * ft * extrinsic.ls
    available = intrinsic.gd * (series + lead / 2) + feedback / 2 * (series + extrinsic.rg + lead)
    unilateral = intrinsic.gd * series + feedback * extrinsic.rg
    with np.errstate(divide="ignore", invalid="ignore"):
        return ft / (2 * np.sqrt(available)), ft / (2 * np.sqrt(unilateral))
