"""Maps of what the analyses find: counts, return periods, correlations, trends and climatologies."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors

from gridrought.core.calendars import steps_of
from gridrought.core.grids import Cells
from gridrought.indices.registry import dry_sign
from gridrought.report import style
from gridrought.report.canvas import draw_cells, draw_panels, finish, new_figure

_YEARS = [0, 2, 5, 10, 25, 50, 100]


def _paint(data: xr.DataArray, kind: str) -> tuple[dict[str, Any], str]:
    finite = abs(data.values[np.isfinite(data.values)])
    top = (np.percentile(finite, 99) if finite.size else 0) or 1  # one odd corner should not wash out the rest
    palette: Any
    norm: Any
    if kind == "years":
        palette, norm = colors.from_levels_and_colors(
            _YEARS, list(colormaps["YlOrBr"](np.linspace(0.05, 0.95, 7))), "max"
        )
    elif kind == "correlation":
        palette, norm = colormaps["RdBu"], colors.BoundaryNorm(np.linspace(-1, 1, 21), 256)
    elif kind == "slope":
        name = data.attrs["long_name"].rpartition(" ")[2]
        palette, norm = (
            colormaps["BrBG_r" if name in ("e0", "well_depth") or dry_sign(data.rename(name)) > 0 else "BrBG"],
            colors.CenteredNorm(halfrange=top),
        )
    else:
        palette, norm = (
            colormaps["YlGnBu" if "precipitation" in data.attrs["long_name"] else "YlOrBr"],
            colors.Normalize(finite.min() if finite.size and kind == "amount" else None, top),
        )
    units = {"1": "", "year": "years", "year-1": "per year"}.get(
        data.attrs.get("units", "1"), data.attrs.get("units", "").replace(" year-1", " per year")
    )
    return {"cmap": palette.with_extremes(bad=style.NO_DATA), "norm": norm}, units


def draw_statistic(
    data: xr.DataArray, kind: str, stored: xr.Dataset, path: Path, shapes: Sequence[Any], chances: xr.DataArray | None
) -> None:
    """`chances` are the p-values of a slope."""
    cells, steps, about, (paint, units) = Cells.of(data), steps_of(stored), dict(stored.attrs), _paint(data, kind)
    title, notes = style.heading(data), [data.attrs.get("of"), steps.span(), data.attrs.get("rule")]
    if kind == "months":
        figure = draw_panels(
            data.values, style.month_names(steps.calendar), cells, shapes, f"{units} per month", "max", **paint
        )
    else:
        figure, axes = new_figure()
        layer = draw_cells(axes, data.values, cells, shapes, **paint)
        figure.colorbar(layer, cax=axes.inset_axes((1.04, 0.15, 0.035, 0.7)), label=units, format="{x:.3g}")
    if chances is not None:
        rows, columns = np.nonzero(chances.values < 0.05)
        axes.scatter(
            cells.lon[columns], cells.lat[rows], s=5, c="white", edgecolors=style.INK, linewidths=0.3
        ).set_clip_path(layer.get_clip_path() or axes.patch)
        notes.append("dots: significant at 5%")
    if kind == "years":
        title, notes = (
            "Return period",
            [title.removeprefix("Return period of "), data.attrs["of"], "grey: no drought, or under 3 events"],
        )
    finish(figure, path, about, title, notes, style.provenance(data, about, cells))
