"""The dataset that a run stores: CF attributes, a CRS and a format version."""

import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridrought import __version__
from gridrought.core.calendars import SOLAR_HIJRI, STANDARD, steps_of
from gridrought.core.errors import InputError
from gridrought.core.netcdf import DECODING, save_netcdf
from gridrought.outputs.zarr_arrays import add_arrays, is_plain, start_store

OUTPUT_FORMAT = 1
_EPOCH = "1900-01-01"

_WGS84 = {
    "long_name": "coordinate reference system",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
}


def describe(dataset: xr.Dataset, title: str, about: dict[str, str]) -> xr.Dataset:
    """`about` holds the source, and `synthetic` where the input was."""
    dataset = dataset.drop_encoding()
    dataset = dataset.assign_coords(time=dataset["time"].assign_attrs(long_name="start of the day or month"))
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    dataset.attrs = {
        "Conventions": "CF-1.8",
        "title": f"SYNTHETIC DATA: {title}" if "synthetic" in about else title,
        "history": f"{now} gridrought {__version__}",
        "gridrought_format": OUTPUT_FORMAT,
        **about,
    }
    if "station" in dataset.dims:
        return dataset.assign_coords(station=dataset["station"].assign_attrs(long_name="station"))
    for variable in dataset.values():
        variable.attrs["grid_mapping"] = "crs"
    return dataset.assign_coords(crs=((), np.int32(0), _WGS84))


def main_variables(dataset: xr.Dataset) -> list[str]:
    """The indices, E0 and storage, without their flags and confidence limits."""
    return [str(name) for name, data in dataset.items() if name in ("e0", "twsa") or "index" in data.attrs]


def file_tags(dataset: xr.Dataset) -> dict[str, Any]:
    """What each file for GIS says about the run."""
    return {key: dataset.attrs[key] for key in ("title", "synthetic") if key in dataset.attrs}


def _encoding(dataset: xr.Dataset) -> dict[str, dict[str, Any]]:
    encoding: dict[str, dict[str, Any]] = {
        name: {"_FillValue": None} for name in ("lat", "lon") if name in dataset.coords
    }
    encoding["time"] = {"units": f"days since {_EPOCH}", "dtype": "int32", "calendar": steps_of(dataset).calendar}
    if encoding["time"]["calendar"] in (STANDARD, SOLAR_HIJRI):
        encoding["time"]["calendar"] = "proleptic_gregorian"
    return encoding


def _write_rest(rest: xr.Dataset, path: Path) -> list[Any]:
    """All but the large arrays, and the task for what is lazy among that."""
    encoding, is_lazy = _encoding(rest), any(variable.chunks for variable in rest.variables.values())
    is_grid = set(rest.indexes) == {"time", "lat", "lon"} == set(rest.variables) - {"crs"}
    if is_grid and not is_lazy and rest["time"].dtype.kind == "M":
        days = (rest["time"].values.astype("datetime64[D]") - np.datetime64(_EPOCH)).astype(np.int32)
        time = xr.Variable(
            "time", days, rest["time"].attrs | {key: encoding["time"][key] for key in ("units", "calendar")}
        )
        coords = {str(name): each for name, each in rest.variables.items()} | {"time": time}
        start_store(path, rest.attrs | ({"coordinates": "crs"} if "crs" in rest.coords else {}), coords)
        return []
    encoding |= {str(name): {"_FillValue": None} for name, v in rest.items() if v.dtype.kind == "i"}
    later = rest.to_zarr(path, mode="w-", zarr_format=2, consolidated=True, encoding=encoding, compute=not is_lazy)  # type: ignore[call-overload]
    return [later] * is_lazy


def write_zarr(dataset: xr.Dataset, path: Path) -> list[Any]:
    """Write what is in memory now, and return the dask tasks that write the rest.

    Format 2 is the one that GDAL, and so QGIS, reads in every version in use.
    """
    held = dataset.variables
    arrays = {str(name): held[name].copy(deep=False) for name in dataset if is_plain(held[name])}
    extras = sorted(str(name) for name in dataset.coords if name not in dataset.dims)
    for variable in arrays.values():
        if listed := [name for name in extras if set(held[name].dims) <= set(variable.dims)]:
            variable.attrs["coordinates"] = " ".join(listed)
    return [*_write_rest(dataset.drop_vars(arrays), path), *add_arrays(path, arrays)]


def with_loaded_coords(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.assign_coords({name: c.variable.compute() for name, c in dataset.coords.items() if c.chunks})


def open_zarr(path: Path, chunks: dict[str, int] | None = None) -> xr.Dataset:
    dataset = xr.open_zarr(path, consolidated=True, chunks=chunks or {}, **DECODING).drop_encoding()
    for variable in dataset.values():
        if "flag_masks" in variable.attrs:  # JSON forgets their type, which CF wants to be the variable's
            variable.attrs["flag_masks"] = np.array(variable.attrs["flag_masks"], variable.dtype)
    time = steps_of(dataset).coordinate()  # in the readers' resolution: pandas 2 will not join it with another
    return with_loaded_coords(dataset.assign_coords(time=("time", time.data, dataset["time"].attrs)))


def _without_listed_crs(dataset: xr.Dataset) -> xr.Dataset:
    """CDO warns of a CRS among a variable's coordinates. xarray finds it again in a list for the whole file."""
    dataset = dataset.copy()
    for variable in dataset.values() if "crs" in dataset.coords else ():
        variable.encoding["coordinates"] = None
    return dataset


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    encoding = _encoding(dataset)
    # A year of one block: small enough for GIS to read one map, and whole within one task's write.
    year = min(dataset.sizes["time"], 12 if steps_of(dataset).freq == "month" else 64)
    for name, variable in dataset.items():
        block = [variable.chunksizes[dim][0] if variable.chunks else variable.sizes[dim] for dim in variable.dims]
        block[0] = year if "time" in variable.dims else block[0]
        encoding[str(name)] = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": tuple(block)}
    save_netcdf(_without_listed_crs(dataset), path, encoding)


def write_statistics(grids: xr.Dataset, like: xr.Dataset, path: Path) -> None:
    """Grids without time, with the description of the dataset that they come from."""
    grids = grids.drop_encoding().assign_coords(crs=like["crs"], lat=like["lat"], lon=like["lon"])
    grids.attrs = like.attrs
    encoding: dict[str, Any] = {name: {"_FillValue": None} for name in ("lat", "lon")}
    for name, data in grids.items():
        data.attrs["grid_mapping"] = "crs"
        encoding[str(name)] = {"zlib": True, "dtype": "float32" if data.dtype.kind == "f" else data.dtype}
    for dim in set(grids.sizes) - {"lat", "lon"}:
        grids[dim].attrs["long_name"], encoding[str(dim)] = str(dim), {"dtype": "int32"}
    save_netcdf(_without_listed_crs(grids), path, encoding)


def require_known_format(dataset: xr.Dataset, path: Path) -> None:
    version = dataset.attrs.get("gridrought_format")
    if version is None:
        raise InputError(f"{path} is not a gridrought output. Give the folder that `compute` or `run` wrote.")
    if version > OUTPUT_FORMAT:
        raise InputError(f"{path} has output format {version}, newer than this release reads. Upgrade gridrought.")
