"""One series for a basin, from a grid or from stations."""

from typing import Any

import numpy as np
import xarray as xr

from gridrought.core.areas import cell_areas
from gridrought.core.blocks import require_array
from gridrought.core.errors import InputError, warn
from gridrought.core.flags import is_mark
from gridrought.core.grids import Cells
from gridrought.core.regions import Region, RegionLike, outline_of, parse_region

_ADDED = ("discharge", "inflow", "reservoir_volume")
_LEAST_SHARE = 0.5  # of the area, that must have data


def _inside(data: xr.DataArray, region: Region | None) -> np.ndarray:
    import shapely

    cells = Cells.of(data)
    if region is None or np.isnan(cells.lat).all():
        if region is not None:
            warn(f"The stations of {data.name} have no places, so all are taken to lie in the basin.")
        return np.ones(cells.shape, bool)
    inside = np.any(
        [shapely.intersects_xy(outline_of(region), cells.lon + turn, cells.lat) for turn in (0, 360)], axis=0
    )
    if not inside.any():
        raise InputError(f"No station of {data.name} lies in the basin ({region.box}). Choose another, or grid them.")
    return inside


def _of_stations(values: np.ndarray, name: object) -> np.ndarray:
    """(time, station) to (time,), so that a station that falls silent does not move the result."""
    if not (reporting := ~np.isnan(values).all(axis=0)).any():
        return np.full(len(values), np.nan)
    values = values[:, reporting]
    present, known = ~np.isnan(values), np.nan_to_num(values)
    if name in _ADDED:
        return values.sum(axis=1)
    counts = np.where(present.any(axis=1), present.sum(axis=1), np.nan)
    if name == "pr":
        normals = known.sum(axis=0) / present.sum(axis=0) + 1e-9
        return known.sum(axis=1) * normals.mean() / np.where(counts > 0, present @ normals, np.nan)
    # Least squares for a value of each step plus an offset of each station, with offsets that sum to 0.
    shares, means = present / np.nan_to_num(counts, nan=1)[:, None], np.nan_to_num(known.sum(axis=1) / counts)
    matrix = np.diag(present.sum(axis=0)) - present.T @ shares
    offsets = np.linalg.lstsq(matrix, known.sum(axis=0) - means @ present, rcond=1e-10)[0]
    return means - shares @ offsets + 0 * counts


def series_of(data: xr.DataArray, region: Region | None) -> xr.DataArray:
    cells = Cells.of(data) if "station" in data.dims or {"lat", "lon"} <= set(data.dims) else None
    if cells is None:
        raise InputError(f"A basin's series is made of (lat, lon) or of stations; {data.name} has {data.dims}.")
    values: Any
    if cells.is_grid:
        weights = cell_areas(data, region).variable
        used, covered = weights > 0, (data.variable.notnull() * weights).sum(cells.dims)
        values = (data.variable * weights).sum(cells.dims) / covered.where(covered >= _LEAST_SHARE * weights.sum())
    else:
        used = xr.Variable("station", _inside(data, region))
        chosen = data.variable.isel(station=used.values).transpose(..., "station")
        table = chosen.values.reshape(-1, chosen.shape[-1]).astype(np.float64)
        values = xr.Variable(chosen.dims[:-1], _of_stations(table, data.name).reshape(chosen.shape[:-1]))
    coords = {
        name: c.variable for name, c in data.coords.items() if not set(c.dims) & set(cells.dims) and name != "crs"
    }
    coords |= {
        name: (c.variable & used).any(cells.dims)
        for name, c in data.coords.items()
        if is_mark(name) and name not in coords
    }
    if region is not None or np.isfinite(cells.lat).any():
        box = (
            region.box
            if region
            else (np.nanmin(cells.lon), np.nanmin(cells.lat), np.nanmax(cells.lon), np.nanmax(cells.lat))
        )
        coords |= {"lon": xr.Variable((), (box[0] + box[2]) / 2), "lat": xr.Variable((), (box[1] + box[3]) / 2)}
    attrs = {key: value for key, value in data.attrs.items() if not key.startswith(("loo_", "grid", "ancillary"))}
    return xr.DataArray(values, coords, name=data.name, attrs=attrs)


def basin_series(data: xr.DataArray, region: RegionLike | None = None) -> xr.DataArray:
    """One series from the cells or stations in a region, so that gauges, wells and grids can be combined.

    A grid gives its area mean, where half of the area has data. At stations, river flow, inflow and reservoir storage
    are added, and are missing while any is. All else is a mean that allows for each station's own level, so that it
    does not jump when a deep well or a wet gauge falls silent.
    """
    return series_of(require_array(data, "pr"), None if region is None else parse_region(region))
