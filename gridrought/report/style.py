"""Colours and words that all figures share."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from gridrought.analysis.classes import Scheme
from gridrought.core import solar_hijri
from gridrought.core.calendars import SOLAR_HIJRI, STANDARD
from gridrought.core.grids import Cells
from gridrought.core.regions import IRAN
from gridrought.indices.registry import dry_sign, index_of
from gridrought.indices.scales import parse_scale

INK, FAINT, NO_DATA, ALERT = "#1d1d1d", "#5c5c5c", "#c9c9c9", "#b3261e"
FIGURE_INCHES = (9.6, 7.4)
MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def class_colours(scheme: Scheme) -> list[Any]:
    """ColorBrewer's brown to blue-green, which readers with any colour vision can order."""
    from matplotlib import colormaps

    # The mildest class keeps clear of normal, and the most extreme stays light enough to show boundaries.
    away = np.linspace(0.12, 0.42, len(scheme.bounds))
    return [colormaps["BrBG"](0.5 + offset) for offset in (*-away[::-1], 0.0, *away)]


def class_labels(scheme: Scheme, data: xr.DataArray) -> list[str]:
    """Each class with its range in the index's own values, from driest to wettest."""

    def number(value: float) -> str:
        return f"{value:.3g}".replace("-", "−") if value == round(value, 1) else f"{value:.2f}".replace("-", "−")

    def side(sign: int) -> list[str]:
        bounds = [number(sign * bound) for bound in scheme.bounds]
        inner = [f"{near} to {far}" for near, far in pairwise(bounds)]
        return [*inner, f"{bounds[-1]} or {'less' if sign < 0 else 'more'}"]

    normal = f"{number(-scheme.bounds[0])} to {number(scheme.bounds[0])}"
    ranges = [*reversed(side(dry_sign(data))), normal, *side(-dry_sign(data))]
    return [f"{name[0].upper()}{name[1:]}\n{values}" for name, values in zip(scheme.names, ranges, strict=True)]


def month_names(calendar: str) -> list[str]:
    return solar_hijri.MONTHS if calendar == SOLAR_HIJRI else MONTHS


def date_words(label: str, calendar: str = STANDARD) -> str:
    """ "2008-09" as September 2008, and "2008-09-05" as 5 September 2008."""
    year, month, *day = label.split("-")
    return " ".join([*(str(int(d)) for d in day), month_names(calendar)[int(month) - 1], year])


def heading(data: xr.DataArray) -> str:
    entry = index_of(data)
    if entry is None or "index" not in data.attrs:
        name = str(data.attrs.get("long_name", data.name))
        return name[0].upper() + name[1:]
    if "variant" in data.attrs:
        return f"{entry.title} ({data.attrs['variant']})"
    return f"{parse_scale(data.attrs['scale']).words} {entry.title}" if "scale" in data.attrs else entry.title


def provenance(data: xr.DataArray, about: dict[str, Any], cells: Cells) -> str:
    """The footer: the data, and how the variable was made from them."""
    attrs = data.attrs
    parts = [f"Data: {attrs.get('source') or about.get('source') or 'not stated'}"]
    if "calibration" in attrs:
        parts.append(f"Calibration {attrs['calibration'].replace('-', '–')}")
    if "distribution" in attrs:
        parts.append(f"Law: {attrs['distribution']}")
    if method := attrs.get("e0_method", attrs.get("method")):
        stood_in = " (with substitutions, see run.json)" if {"e0_substitutions", "substitutions"} & set(attrs) else ""
        parts.append(f"E0: {method}{stood_in}")
    if "proxy" in attrs:
        parts.append(f"Proxy: {attrs['proxy']}")
    if "coefficients" in attrs:
        parts.append(f"Coefficients: {attrs['coefficients']}")
    if cells.is_grid and cells.extent.overlaps(IRAN):
        parts.append("Boundaries: Natural Earth")
    return ". ".join(parts) + "."
