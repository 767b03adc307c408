"""Cloud-optimized GeoTIFF: north up, in EPSG:4326, with a band for each time step."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from gridrought.core.calendars import steps_of
from gridrought.core.grids import TOLERANCE, Cells
from gridrought.outputs.dataset import OUTPUT_FORMAT

_TILE = 256


def is_regular(cells: Cells) -> bool:
    """Whether an affine transform can describe these cells; a Gaussian grid's latitudes are uneven."""
    axes = (cells.lon, cells.lat)
    even = all(
        np.allclose(axis, np.linspace(axis[0], axis[-1], axis.size), rtol=0, atol=5 * TOLERANCE) for axis in axes
    )
    return cells.is_grid and even and all(cells.steps)


def write_geotiff(
    data: xr.DataArray, cells: Cells, path: Path, tags: Mapping[str, object], colours: Sequence[str] = ()
) -> None:
    """With `colours`, the values are the codes 1, 2, 3 ... of a colour table, and 0 is no data."""
    import rasterio
    import rasterio.shutil
    from rasterio.enums import Resampling

    data, extent, (height, width) = data.transpose(..., "lat", "lon"), cells.extent, cells.shape
    if "time" in data.dims:
        labels = list(map(steps_of(data).label, range(len(data))))
    else:
        labels = data[data.dims[0]].values.tolist()
    transform = rasterio.Affine(
        (extent.east - extent.west) / width, 0, extent.west, 0, (extent.south - extent.north) / height, extent.north
    )
    tile = min(_TILE, 16 * -(-max(height, width) // 16))
    layout = {"tiled": True, "blockxsize": tile, "blockysize": tile, "interleave": "band"}
    profile = {"count": len(labels), "height": height, "width": width, "crs": "EPSG:4326", "transform": transform}
    profile |= {"dtype": "uint8", "nodata": 0} if colours else {"dtype": "float32", "nodata": np.nan}
    with rasterio.MemoryFile() as plain, rasterio.MemoryFile() as optimized:
        with plain.open(driver="GTiff", **profile, **layout) as raster:
            if colours:
                table = {code: (*bytes.fromhex(colour[1:]), 255) for code, colour in enumerate(colours, 1)}
                raster.write_colormap(1, {0: (0, 0, 0, 0)} | table)
            raster.write((data.fillna(0).astype(np.uint8) if colours else data).values[:, ::-1])
            raster.descriptions = labels
            about = {
                key: value for key, value in data.attrs.items() if key not in ("grid_mapping", "ancillary_variables")
            }
            raster.update_tags(**about, **tags, gridrought_format=OUTPUT_FORMAT)
            if factors := [2**level for level in range(1, 12) if max(height, width) > _TILE * 2 ** (level - 1)]:
                raster.build_overviews(factors, Resampling.nearest)
        # GDAL's COG driver puts all bands in one tile, so that showing one month would read them all.
        options = {"copy_src_overviews": True, "compress": "deflate", "predictor": 1 if colours else 3, "zlevel": 1}
        rasterio.shutil.copy(plain.name, optimized.name, driver="GTiff", **layout, **options)
        with path.open("wb") as file:
            shutil.copyfileobj(optimized, file)
