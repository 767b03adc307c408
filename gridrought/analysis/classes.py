"""Drought classes."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import xarray as xr

from gridrought.analysis.series import Grouping, frame_of, groups_of, per_cell, title_of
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

    def down_to(self, grade: str) -> int:
        """How many of the names are a drought of this grade or worse."""
        return next(count for count, name in enumerate(self.names, 1) if grade in name)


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


def has_classes(data: xr.DataArray) -> bool:
    entry = index_of(data)
    return "index" in data.attrs and (entry is None or entry.classes is not None)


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
    sign, bounds = -dry_sign(index), np.array(classes.bounds, np.float32)

    def grade(values: np.ndarray) -> np.ndarray:
        wetness = np.asarray(values * sign, np.float32)
        size, grades = abs(wetness), np.zeros(wetness.shape, np.int8)
        for bound in bounds:
            grades += size >= bound
        return np.sign(wetness) * grades + np.float32(0)  # adding clears -0.0

    codes = xr.apply_ufunc(grade, index, dask="parallelized", output_dtypes=[np.float32])
    count = len(classes.bounds)
    codes.attrs = {
        "long_name": f"class of {index.attrs.get('long_name', index.name or 'the index')}",
        "flag_values": np.arange(-count, count + 1, dtype=np.float32),
        "flag_meanings": " ".join(name.replace(" ", "_") for name in classes.names),
    }
    return codes.rename("drought_class")


def class_change(before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    """Drought classes gained, from two results of `classify`: negative is worse. Normal and wet count as one."""
    return after.clip(max=0) - before.clip(max=0)


def class_frequencies(index: xr.DataArray, *, scheme: str | None = None, by: Grouping = None) -> xr.DataArray:
    """The percentage of each cell's values in each `drought_class`; over all, or by "decade" or "water_year"."""
    frame, classes = frame_of(index), scheme_for(index, scheme)
    (groups, leading), codes = groups_of(frame.axis, by), np.arange(-len(classes.bounds), len(classes.bounds) + 1)

    def count(table: np.ndarray, threads: int) -> list[np.ndarray]:
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        counts = np.stack([np.add.reduceat(table == code, firsts, dtype=np.int64) for code in codes], axis=1)
        totals = counts.sum(axis=1, keepdims=True)
        return [100 * counts / np.where(totals > 0, totals, np.nan)]

    attrs = {"long_name": f"share of time in each class of {title_of(index)}", "units": "percent"}
    found = per_cell(
        count, frame, [classify(index, scheme=scheme)], {"frequency": attrs}, leading | {"drought_class": classes.names}
    )
    return found["frequency"]
