"""The parts that all maps are made of: cells with boundaries, legends, and captions."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib import colormaps, colors, patches, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline

from gridrought.analysis.classes import classify, scheme_for
from gridrought.core.grids import Cells
from gridrought.core.regions import IRAN, Box, bundled_shapes
from gridrought.indices.registry import dry_sign
from gridrought.report import style

PLOT = (0.07, 0.125, 0.70, 0.745)  # left, bottom, width and height, as shares of the figure


def _outline(shapes: Iterable[Any]) -> Outline:
    polygons = shapely.orient_polygons(shapely.get_parts(list(shapes)))
    return Outline.make_compound_path(
        *(Outline(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygons))
    )


def _shows_iran(extent: Box) -> bool:
    """Whether the grid is mostly Iran's box, and covers at least half of the country."""
    border = bundled_shapes("border")["Iran"]
    return IRAN.padded(4, 4).holds(extent) and border.intersection(shapely.box(*extent)).area > border.area / 2


def _degrees(negative: str, positive: str) -> ticker.FuncFormatter:
    def label(value: float, _: int) -> str:
        value = value - 360 if value > 180 else value
        return f"{abs(value):g}°{'' if abs(value) in (0, 180) else negative if value < 0 else positive}"

    return ticker.FuncFormatter(label)


def draw_cells(
    axes: Axes, values: np.ndarray, cells: Cells, shapes: Sequence[Any], line_scale: float = 1, **paint: Any
) -> Any:
    extent = cells.extent if cells.is_grid else cells.extent.padded(1, 1)
    focus = list(shapes) or (list(bundled_shapes("border").values()) if _shows_iran(extent) else [])
    if focus:
        bounds = shapely.total_bounds(focus)
        margin = 0.025 * max(bounds[2] - bounds[0], bounds[3] - bounds[1])
        extent = Box(*bounds).padded(margin, margin)
    layer: Any
    if not cells.is_grid:
        layer = axes.scatter(
            cells.lon, cells.lat, c=values, s=90, edgecolors=style.INK, plotnonfinite=True, zorder=5, **paint
        )
    elif focus:  # the surroundings stay visible, but faint
        axes.pcolormesh(*cells.edges, values, alpha=0.22, **paint)
        axes.add_artist(patches.PathPatch(_outline(focus), facecolor=style.NO_DATA, linewidth=0))
        layer = axes.pcolormesh(*cells.edges, values, **paint)
        layer.set_clip_path(_outline(focus), axes.transData)
    else:
        layer = axes.pcolormesh(*cells.edges, values, **paint)
    lines: list[Any] = [(shapes, 1.6, style.INK)] if shapes else []
    if extent.overlaps(IRAN):
        lines += [
            (bundled_shapes("provinces").values(), 0.45, "#3c3c3c"),
            (bundled_shapes("border").values(), 1.1, style.INK),
        ]
    for each, width, colour in lines:
        axes.add_artist(
            patches.PathPatch(
                _outline(each), fill=False, linewidth=width * line_scale, edgecolor=colour, joinstyle="round"
            )
        )
    axes.set(xlim=(extent.west, extent.east), ylim=(max(extent.south, -90), min(extent.north, 90)))
    axes.set_aspect(1 / max(math.cos(math.radians((extent.south + extent.north) / 2)), 0.2), anchor="W")
    for axis, formatter in ((axes.xaxis, _degrees("W", "E")), (axes.yaxis, _degrees("S", "N"))):
        axis.set(major_formatter=formatter, major_locator=ticker.MaxNLocator(6, steps=[1, 2, 4, 5, 10]))
    return layer


def with_classes(axes: Axes, data: xr.DataArray, classes: str | None, paint: Callable[..., Any]) -> None:
    scheme = scheme_for(data, classes)
    palette, count = style.class_colours(scheme), len(scheme.bounds)
    colormap = colors.ListedColormap(palette).with_extremes(bad=style.NO_DATA)
    paint(classify(data, scheme=classes).values, cmap=colormap, vmin=-count - 0.5, vmax=count + 0.5)
    keys = [*zip(palette, style.class_labels(scheme, data), strict=True), (style.NO_DATA, "No data")]
    handles = [patches.Patch(facecolor=colour, edgecolor="#777777", linewidth=0.5, label=text) for colour, text in keys]
    spacing = {"labelspacing": 0.7, "handleheight": 2.6, "handlelength": 2.2}
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False, fontsize=9, **spacing)


def with_scale(axes: Axes, data: xr.DataArray, label: str, paint: Callable[..., Any]) -> None:
    name = str(data.name)
    norm: colors.Normalize
    if "index" in data.attrs:  # a share, from 0 to 1
        palette, norm = "BrBG_r" if dry_sign(data) > 0 else "BrBG", colors.Normalize(0, 1)
        label = "0 is wettest, 1 driest" if dry_sign(data) > 0 else "0 is driest, 1 wettest"
    elif name.startswith(("tws", "e0_")) or data.attrs.get("units") in ("1", "percent"):  # a departure from normal
        palette, norm = "BrBG_r" if name.startswith("e0_") or dry_sign(data) > 0 else "BrBG", colors.CenteredNorm()
    else:
        palette, norm = "YlGnBu" if name == "pr" else "YlOrBr", colors.Normalize()
    layer = paint(data.values, cmap=colormaps[palette].with_extremes(bad=style.NO_DATA), norm=norm)
    axes.figure.colorbar(layer, cax=axes.inset_axes((1.04, 0.15, 0.035, 0.7)), label=label)


def new_figure() -> tuple[Figure, Axes]:
    figure = Figure(figsize=style.FIGURE_INCHES, dpi=150)
    axes = figure.add_axes(PLOT)
    axes.tick_params(labelsize=9, colors=style.FAINT)
    axes.spines[:].set_color("#9a9a9a")
    return figure, axes


def draw_panels(
    layers: np.ndarray,
    titles: Sequence[str],
    cells: Cells,
    shapes: Sequence[Any],
    label: str,
    extend: str,
    **paint: Any,
) -> Figure:
    """A small map for each layer, on one scale."""
    figure, columns = Figure(figsize=style.FIGURE_INCHES, dpi=150), math.ceil(math.sqrt(len(layers) * 1.1))
    spacing = {"left": PLOT[0], "right": 0.88, "bottom": 0.1, "top": 0.85, "wspace": 0.04, "hspace": 0.22}
    panels = figure.subplots(math.ceil(len(layers) / columns), columns, squeeze=False, gridspec_kw=spacing).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, values, title in zip(panels, layers, titles, strict=False):
        layer = draw_cells(axes, values, cells, shapes, line_scale=0.4, **paint)
        axes.set_anchor("C")
        axes.set_title(title, size=9, color=style.INK, pad=2)
    figure.colorbar(layer, cax=figure.add_axes((0.9, 0.25, 0.018, 0.45)), label=label, extend=extend)
    return figure


def finish(
    figure: Figure, path: Path, about: dict[str, Any], title: str, subtitle: Sequence[Any], footer: str, stamp: str = ""
) -> None:
    """Add the captions and save. `about` holds the region's name, and whether the data are synthetic."""

    def caption(height: float, text: str, **font: Any) -> None:
        figure.text(PLOT[0], height, text, parse_math=False, va="top", **font)  # users' text is never markup

    heading = f"{about['region']}: {title}" if about.get("region") else title
    caption(0.972, textwrap.shorten(heading, 62, placeholder="…"), size=17, weight="bold", color=style.INK)
    caption(
        0.922, textwrap.shorten(" · ".join(filter(None, subtitle)), 115, placeholder="…"), size=10.5, color=style.FAINT
    )
    caption(0.073, textwrap.fill(footer, 145, max_lines=3, placeholder="…"), size=8, color=style.FAINT)
    if stamp := "SYNTHETIC DATA, not observed" if "synthetic" in about else stamp:
        frame = {"facecolor": "white", "edgecolor": style.ALERT, "boxstyle": "square,pad=0.4"}
        figure.text(0.985, 0.103, stamp, ha="right", va="center", size=9, weight="bold", color=style.ALERT, bbox=frame)
    metadata = {"Title": title, "Description": f"{stamp} {footer}".strip()} if path.suffix == ".png" else None
    figure.savefig(path, metadata=metadata)
