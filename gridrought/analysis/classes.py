"""Drought classes."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import xarray as xr

from gridrought.core.blocks import require_array
from gridrought.core.errors import InputError, choose
from gridrought.indices.registry import dry_sign, index_of


@dataclass(frozen=True)
class Scheme:
    """Classes mirrored about normal. `bounds`, `dry` and `wet` run from mild to extreme."""

    bounds: tuple[float, ...]
    dry: tuple[str, ...]
    wet: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        """From driest to wettest."""
        return [*reversed(self.dry), "near normal", *self.wet]


def _graded(bounds: tuple[float, ...], grades: tuple[str, ...]) -> Scheme:
    return Scheme(bounds, tuple(f"{grade} drought" for grade in grades), tuple(f"{grade}ly wet" for grade in grades))


_GRADES = ("mild", "moderate", "severe", "extreme")
SCHEMES = {
    "default": _graded((0.5, 1.0, 1.5, 2.0), _GRADES),
    "mckee": _graded((1.0, 1.5, 2.0), _GRADES[1:]),
    "usdm": Scheme(
        tuple(-NormalDist().inv_cdf(percent / 100) for percent in (30, 20, 10, 5, 2)),
        (
            "D0 abnormally dry",
            "D1 moderate drought",
            "D2 severe drought",
            "D3 extreme drought",
            "D4 exceptional drought",
        ),
        ("W0 abnormally wet", "W1 moderately wet", "W2 severely wet", "W3 extremely wet", "W4 exceptionally wet"),
    ),
    "palmer": _graded((1.0, 2.0, 3.0, 4.0), _GRADES),
}


def scheme_for(index: xr.DataArray, scheme: str | None) -> Scheme:
    entry = index_of(index)
    if entry and entry.classes is None:
        raise InputError(
            f"{entry.title} is a share from 0 to 1, and has no classes. Compare it with a level of your own."
        )
    return choose("class scheme", scheme or (entry.classes if entry else "default"), SCHEMES)


def classify(index: xr.DataArray, *, scheme: str | None = None) -> xr.DataArray:
    """Class numbers: 0 is normal, -1 the mildest drought, 1 the mildest wet class; NaN stays NaN.

    Negative is dry for every index, EDDI too. A value on a boundary is in the more extreme class.
    `scheme` is "default", "mckee", "usdm" or "palmer"; by default it is the index's own.
    """
    classes = scheme_for(require_array(index, "spi"), scheme)
    wetness = (index * -dry_sign(index)).astype(np.float32)
    codes = wetness * 0
    for bound in np.array(classes.bounds, np.float32):
        codes = codes + (wetness >= bound) - (wetness <= -bound)
    count = len(classes.bounds)
    codes.attrs = {
        "long_name": f"class of {index.attrs.get('long_name', index.name or 'the index')}",
        "flag_values": np.arange(-count, count + 1, dtype=np.float32),
        "flag_meanings": " ".join(name.replace(" ", "_") for name in classes.names),
    }
    return codes.rename("drought_class")
