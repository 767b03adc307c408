"""The height of the ground on a grid: from the bundled elevation, or from the user's."""

import functools
import os
from typing import TypeAlias

import numpy as np
import xarray as xr

from gridrought.core.calendars import STANDARD, Steps
from gridrought.core.errors import InputError
from gridrought.core.grids import TOLERANCE, Cells
from gridrought.core.regions import BUNDLE, IRAN, Box
from gridrought.core.screening import clean, is_fill
from gridrought.core.variables import VARIABLES
from gridrought.prepare.regrid import regrid
from gridrought.sources.climate import scan_sources, survey_fields
from gridrought.sources.fields import Override, Source
from gridrought.sources.locations import find_inputs

DemLike: TypeAlias = str | os.PathLike[str] | xr.DataArray

_MOST_PIXELS = 3000  # along each side; a finer raster is averaged down as it is read


def _from_climate_file(path: str | os.PathLike[str], box: Box | None) -> xr.DataArray:
    try:
        scan = scan_sources([Source(path, use=("orog",))])
    except InputError:  # GDAL calls its one variable Band1
        scan = scan_sources([Source(path, variables={"orog": Override("Band1", "m")})])
    survey = survey_fields(scan.fields, box)
    if "orog" not in survey.records:
        raise InputError(
            survey.refused.get("orog") or f"{path} holds no elevation. Name its variable orog or elevation."
        )
    return survey.records["orog"].data


@functools.cache
def _bundled() -> xr.DataArray:
    return _from_climate_file(BUNDLE / "iran_elevation.nc", None)


def _from_raster(path: str | os.PathLike[str], box: Box) -> xr.DataArray:
    import rasterio
    import rasterio.warp
    from rasterio.enums import Resampling

    try:
        with rasterio.open(path) as raster:
            if raster.crs is None:
                raise InputError(f"{path} does not say its projection. Give it one (gdal_edit -a_srs).")
            west, south, east, north = rasterio.warp.transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
            south, north = sorted((south, north))
            step = (north - south) / raster.height
            box = Box(max(west, box.west), max(south, box.south), min(east, box.east), min(north, box.north))
            if box.west >= box.east or box.south >= box.north:
                raise InputError(
                    f"{path} covers {Box(west, south, east, north)}, which is elsewhere. Give a DEM of the region."
                )
            width, height = (
                int(np.clip(round(size / step), 2, _MOST_PIXELS))
                for size in (box.east - box.west, box.north - box.south)
            )
            values = np.full((height, width), np.nan, np.float32)
            rasterio.warp.reproject(
                rasterio.band(raster, 1),
                values,
                dst_transform=rasterio.transform.from_bounds(*box, width, height),
                dst_crs="EPSG:4326",
                dst_nodata=np.nan,
                resampling=Resampling.average,
            )
            values = values * raster.scales[0] + raster.offsets[0]
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read as a DEM: {error} Give a GeoTIFF or a NetCDF file.") from None
    lat, lon = (
        np.linspace(box.south, box.north, 2 * height + 1)[1::2],
        np.linspace(box.west, box.east, 2 * width + 1)[1::2],
    )
    if (values[~is_fill(values)] > VARIABLES["orog"].high).any():
        raise InputError(f"{path} reaches {np.nanmax(values):g}, which is no height in metres. Give a DEM in metres.")
    # A DEM may have the sea's floor, and the weather is at its surface.
    values = np.where(is_fill(values) | (values < VARIABLES["orog"].low), np.nan, values)
    return xr.DataArray(values[::-1], Cells(lat, lon).coords(), ("lat", "lon"))


def _from_array(dem: xr.DataArray) -> xr.DataArray:
    dem = dem.squeeze(drop=True)
    dem = dem.rename({old: new for old, new in (("latitude", "lat"), ("longitude", "lon")) if old in dem.dims})
    if set(dem.dims) != {"lat", "lon"}:
        raise InputError(f"A DEM has the dimensions lat and lon, in degrees; this has {dem.dims}. Or give its file.")
    cells, (rows, columns) = Cells.of(dem).select(None)
    values = clean(dem, "orog", Steps("day", STANDARD, np.zeros(1, int))).transpose("lat", "lon").values
    return xr.DataArray(values[np.ix_(rows, columns)], cells.coords(), cells.dims)


def read_dem(dem: DemLike | None, grid: Cells, around: Box) -> xr.DataArray | None:
    """In metres, with the sea at 0. The bundled one serves a grid within Iran's box; elsewhere there is none."""
    if dem is None:
        return _bundled().fillna(0) if IRAN.padded(0.5, 0.5).holds(grid.centres) else None
    if isinstance(dem, xr.DataArray):
        found, origin = _from_array(dem), "The DEM"
    else:
        file, origin = find_inputs(dem, any_file=True)[0], str(dem)
        is_climate = file.local().is_dir() or file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"GRIB")
        found = _from_climate_file(dem, around) if is_climate else _from_raster(file.local(), around)
    extent = Cells.of(found).extent
    if not extent.padded(*(step / 2 + TOLERANCE for step in grid.steps)).holds(grid.centres):
        raise InputError(
            f"{origin} covers {extent}, and the grid {grid.centres}. Give a larger DEM, or a smaller region."
        )
    return found.fillna(0)


def heights_at(dem: xr.DataArray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Of the nearest pixels, in metres."""
    rows, columns = (
        abs(dem[name].values - wanted[:, None]).argmin(axis=1) for name, wanted in (("lat", lat), ("lon", lon))
    )
    return dem.values[rows, columns].astype(np.float64)


def mean_heights(dem: xr.DataArray, grid: Cells) -> np.ndarray:
    """(lat, lon), in metres. A cell that the DEM covers too little of takes its nearest pixel."""
    means = regrid(dem, grid).values.astype(np.float64)
    rows, columns = np.nonzero(np.isnan(means))
    means[rows, columns] = heights_at(dem, grid.lat[rows], grid.lon[columns])
    return means
