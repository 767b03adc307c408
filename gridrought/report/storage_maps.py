"""Maps of the trend of water storage, and of its change by water year."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors

from gridrought.core.grids import Cells
from gridrought.report import style
from gridrought.report.canvas import draw_cells, draw_panels, finish, new_figure, with_scale

_RESOLUTION = "GRACE resolves about 300 km, and seas leak into their shores"


def draw_trend(trend: xr.DataArray, about: dict[str, Any], path: Path, shapes: Sequence[Any]) -> None:
    (figure, axes), cells = new_figure(), Cells.of(trend)
    with_scale(axes, trend, "mm per year", functools.partial(draw_cells, axes, cells=cells, shapes=shapes))
    period = " to ".join(map(style.date_words, trend.attrs["period"].split(" to ")))
    finish(figure, path, about, "Trend of water storage", [period, _RESOLUTION], style.provenance(trend, about, cells))


def draw_water_years(change: xr.DataArray, about: dict[str, Any], path: Path, shapes: Sequence[Any]) -> None:
    """A panel for each year of the `water_year` dimension, on one scale."""
    cells = Cells.of(change)
    finite = abs(change.values[np.isfinite(change.values)])
    limit = np.percentile(finite, 99) if finite.size else 0  # one noisy corner should not wash out the rest
    paint = {
        "cmap": colormaps["BrBG"].with_extremes(bad=style.NO_DATA),
        "norm": colors.CenteredNorm(halfrange=limit or 1),
    }
    titles = [str(year).replace("-", "–") for year in change["water_year"].values]
    figure = draw_panels(
        change.transpose("water_year", "lat", "lon").values, titles, cells, shapes, "mm per month", "both", **paint
    )
    subtitle = ["Mean from October to September", _RESOLUTION]
    finish(figure, path, about, "Monthly change in water storage", subtitle, style.provenance(change, about, cells))
