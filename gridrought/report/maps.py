"""A map of one variable at one time; for a single point, its history."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes

from gridrought.analysis.classes import has_classes
from gridrought.core.calendars import Steps, steps_of
from gridrought.core.grids import Cells
from gridrought.indices.registry import dry_sign, index_of
from gridrought.indices.scales import parse_scale
from gridrought.report import style
from gridrought.report.canvas import draw_cells, finish, new_figure, with_classes, with_scale


def _draw_calendar(axes: Axes, values: np.ndarray, steps: Steps, **paint: Any) -> Any:
    """A point's whole history: a row for each year, and a column for each month or day."""
    years = np.arange(steps.years[0], steps.years[-1] + 2)
    table = np.full((years.size - 1, steps.per_year), np.nan)
    table[(steps.years - years[0])[~steps.leap_days], steps.seasons[~steps.leap_days]] = values[~steps.leap_days]
    layer = axes.pcolormesh(np.linspace(0, 12, steps.per_year + 1), years - 0.5, table, **paint)
    axes.set_xticks(np.arange(12) + 0.5, [month[:3] for month in style.month_names(steps.calendar)])
    axes.yaxis.set(major_locator=ticker.MaxNLocator(integer=True, min_n_ticks=1), major_formatter="{x:.0f}")
    axes.invert_yaxis()
    return layer


def _period(data: xr.DataArray, steps: Steps, step: int) -> str:
    end = style.date_words(steps.label(step), steps.calendar)
    length = parse_scale(data.attrs["scale"]).steps if "scale" in data.attrs else 1
    first = Steps(steps.freq, steps.calendar, steps.numbers[[step]] - length + 1)
    return end if length == 1 else f"{style.date_words(first.label(0), steps.calendar)} to {end}"


def draw(
    dataset: xr.Dataset, name: str, step: int, path: Path, *, classes: str | None = None, shapes: Sequence[Any] = ()
) -> None:
    """Draw variable `name` of a stored dataset at one step. `shapes` outline the region."""
    if "station" in dataset.dims and np.isfinite(Cells.of(dataset).lat).any():
        dataset = dataset.isel(station=np.isfinite(Cells.of(dataset).lat))
    data, steps, cells, about = dataset[name], steps_of(dataset), Cells.of(dataset), dict(dataset.attrs)
    (figure, axes), date = new_figure(), style.date_words(steps.label(step), steps.calendar)
    if cells.is_grid or (cells.shape != (1,) and np.isfinite(cells.lat).all()):
        shown, paint = data.isel(time=step), functools.partial(draw_cells, axes, cells=cells, shapes=shapes)
        title, period = f"{style.heading(data)}, {date}", _period(data, steps, step)
    else:
        shown = data.isel(time=slice(step + 1), station=0)
        paint = functools.partial(_draw_calendar, axes, steps=steps[: step + 1])
        about["region"], title, period = (
            dataset.coords.get("name", dataset["station"]).values[0],
            style.heading(data),
            f"{steps.years[0]} to {date}",
        )
    is_index, units = "index" in data.attrs, data.attrs.get("units", "1")
    entry = index_of(data)
    if has_classes(data):
        with_classes(axes, shown.compute(), classes, paint)
    else:
        per_step = units == "mm" and name != "twsa"
        with_scale(axes, shown.compute(), f"mm per {steps.freq}" if per_step else "" if units == "1" else units, paint)

    subtitle = [
        data.attrs.get("long_name") if is_index else None,
        period,
        "high is dry"
        if entry and entry.classes is None and dry_sign(data) > 0
        else "positive is dry" * (dry_sign(data) > 0),
    ]
    from_grace = name.startswith("tws") or bool(entry and "twsa" in entry.inputs)
    mark, words = ("filled", "Filled month, not observed") if from_grace else ("provisional", "Provisional data")
    stamp = words if mark in dataset.coords and dataset[mark][step] else ""
    dots = "station_lon_lat" in about and not from_grace
    if dots:
        lon, lat = np.transpose(json.loads(about["station_lon_lat"]))
        axes.scatter(
            lon,
            lat,
            s=7,
            c=style.INK,
            edgecolors="white",
            linewidths=0.4,
            zorder=6,
        )
    finish(
        figure, path, about, title, subtitle, style.provenance(data, about, cells) + " Dots are stations." * dots, stamp
    )


def draw_recovery(data: xr.DataArray, calendar: str, about: dict[str, Any], path: Path, shapes: Sequence[Any]) -> None:
    """The rain that a month needs, or its chance."""
    (figure, axes), cells, is_chance = new_figure(), Cells.of(data), data.name == "chance"
    bounds = [0, 5, 10, 20, 33, 50, 75, 100] if is_chance else [0, 0.1, 5, 10, 25, 50, 100, 200]
    colours = colormaps["YlOrBr_r" if is_chance else "YlOrBr"](
        np.linspace(0.15, 1, 7) if is_chance else np.linspace(0, 0.9, 8)
    )
    palette, norm = colors.from_levels_and_colors(bounds, list(colours), "neither" if is_chance else "max")
    values = data.values.clip(max=99.99) if is_chance else data.values
    layer = draw_cells(axes, values, cells, shapes, cmap=palette.with_extremes(bad=style.NO_DATA), norm=norm)
    label = "% of years" if is_chance else "mm"
    figure.colorbar(layer, cax=axes.inset_axes((1.04, 0.15, 0.035, 0.7)), label=label, format="{x:g}")
    month = style.date_words(data.attrs["month"], calendar)
    title = f"Chance of enough rain, {month}" if is_chance else f"Rain needed, {month}"
    finish(figure, path, about, title, [style.heading(data)], style.provenance(data, about, cells))
