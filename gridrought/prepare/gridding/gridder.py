"""A network and a grid, made ready for each variable's interpolation."""

import functools
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from gridrought.core.calendars import Years
from gridrought.core.errors import InputError, choose, warn
from gridrought.core.flags import MARKS, mark_coords
from gridrought.core.grids import Cells, regular_grid
from gridrought.core.regions import Box
from gridrought.core.variables import VARIABLES
from gridrought.prepare.gridding.barnes import Barnes, Chain, mean_spacing
from gridrought.prepare.gridding.elevation import DemLike, mean_heights, read_dem
from gridrought.prepare.gridding.kriging import FEWEST_STATIONS, Kriging, KrigingSettings
from gridrought.prepare.gridding.terrain import Terrain
from gridrought.prepare.gridding.variograms import Variogram, VariogramLike, parse_variogram
from gridrought.prepare.network import Sites, distances, patterns, series_names, station_dataset
from gridrought.prepare.station_filling import calibration_steps
from gridrought.sources.rasters import values_at

Method: TypeAlias = Literal["kriging", "barnes", "micromet", "micromet-kriging"]

MOST_STATIONS = 3000
MOST_PAIRS = 100_000_000  # stations x cells
_MOST_FOR_FITTING = 1000  # stations
_VALUES_PER_BLOCK = 2**22
_SAME_PLACE_KM = 0.1
_LOCAL = ("discharge", "inflow", "reservoir_volume", "reservoir_level")  # these belong to a river, not to the map
_FOLLOW_HEIGHT = ("tas", "tasmin", "tasmax", "tdps", "vap", "huss", "ps", "well_level")


@dataclass(frozen=True)
class Settings:
    method: Method = "kriging"
    dem: DemLike | None = None
    max_distance_km: float | None = 250.0
    variogram: VariogramLike = None
    drift: bool | None = None
    height_scale: float = 100.0
    normals: bool = True
    calibration: Years | None = None

    def __post_init__(self) -> None:
        choose("gridding method", self.method, dict.fromkeys(get_args(Method)))
        if isinstance(parse_variogram(self.variogram), str) and self.method != "kriging":
            raise InputError(f"variogram={self.variogram!r} is for the method 'kriging'. Leave it out.")
        if self.max_distance_km is not None and not (
            isinstance(self.max_distance_km, Real) and self.max_distance_km > 0
        ):
            raise InputError(
                f"max_distance_km is a positive number, or None for no mask; got {self.max_distance_km!r}."
            )
        if not isinstance(self.height_scale, Real) or not 0 <= self.height_scale <= 1000:
            raise InputError(
                f"height_scale is from 0 to 1000 km of distance for a km of height; got {self.height_scale!r}."
            )


def _sites(grid: Cells, metres: np.ndarray | None) -> Sites:
    lat, lon = (part.ravel() for part in np.meshgrid(grid.lat, grid.lon, indexing="ij"))
    return Sites(lat, lon, np.zeros(lat.size) if metres is None else metres.ravel() / 1000)


def _located(dataset: xr.Dataset) -> xr.Dataset:
    known = np.isfinite(Cells.of(dataset).lat + Cells.of(dataset).lon)
    if not FEWEST_STATIONS <= known.sum() <= MOST_STATIONS:
        remedy = "Grid a part at a time" if known.sum() > MOST_STATIONS else "Give more, or their places as metadata"
        raise InputError(
            f"Gridding takes {FEWEST_STATIONS} to {MOST_STATIONS:,} stations with lat and lon, and there are "
            f"{known.sum():,}. {remedy}."
        )
    if not known.all():
        unknown = dataset["station"].values[~known]
        warn(f"{unknown.size} station(s) have no place and are not gridded: {', '.join(map(str, unknown[:8]))}.")
    return dataset.isel(station=known)


class Gridder:
    def __init__(self, stations: xr.Dataset | xr.DataArray, grid: Cells, settings: Settings) -> None:
        dataset, self.steps = station_dataset(stations)
        self.dataset, self.grid, self.settings = _located(dataset), grid, settings
        self.names = [name for name in series_names(dataset) if name not in _LOCAL]
        if not self.names:
            raise InputError(
                f"There is nothing to grid: {', '.join(series_names(dataset)) or 'no variable'} belongs to "
                f"single points."
            )
        points = Cells.of(self.dataset)
        if points.lat.size * grid.lat.size * grid.lon.size > MOST_PAIRS:
            raise InputError(
                f"{points} onto {grid} is more than the {MOST_PAIRS:,} pairs allowed. Choose a coarser grid or "
                f"a smaller region."
            )
        if isinstance(settings.variogram, str) and points.lat.size > _MOST_FOR_FITTING:
            raise InputError(
                f"A variogram is fitted to {_MOST_FOR_FITTING:,} stations at most. State one, or take the default."
            )
        self._interpolators: dict[str, Kriging | Barnes | Chain] = {}
        self._chosen = calibration_steps(self.steps, settings.calibration)
        around = Box(*np.minimum(points.centres, grid.extent)[:2], *np.maximum(points.centres, grid.extent)[2:])
        self._dem = read_dem(settings.dem, grid, around.padded(2, 2))
        self.orog = None if self._dem is None else mean_heights(self._dem, grid)
        self._cells = _sites(grid, self.orog)

        # Two gauges on one spot would make the kriging equations singular, so they count as one.
        first = (distances(points, points) < _SAME_PLACE_KM).argmax(axis=1)
        while (first[first] != first).any():
            first = first[first]
        kept, self._site_of = np.unique(first, return_inverse=True)
        self._stations = Sites(points.lat, points.lon, self._station_heights(points)).take(kept)
        self._km = distances(self._stations, self._cells)
        if self._km.min() > (settings.max_distance_km or np.inf):
            raise InputError(
                f"No station lies within {settings.max_distance_km:g} km of the grid ({grid.centres}); they lie in "
                f"{points.centres}. Choose that region, or check that lat and lon are not swapped."
            )
        if kept.size < FEWEST_STATIONS:
            raise InputError(f"The stations stand at only {kept.size} place(s). Check their lat and lon.")

    def _station_heights(self, points: Cells) -> np.ndarray:
        """In km; all 0 without a DEM, since the cells then have none either."""
        if self._dem is None:
            if self.settings.method.startswith("micromet") or self.settings.drift:
                raise InputError("This gridding needs a DEM, and the bundled one covers Iran only. Give one as `dem`.")
            if self.settings.method == "kriging" and self.settings.height_scale:
                warn(
                    "The stations are gridded without elevation, as the bundled DEM covers Iran only. Give one "
                    "as `dem`."
                )
            return np.zeros(points.lat.size)
        metres = (
            self.dataset["orog"].values.astype(np.float64)
            if "orog" in self.dataset
            else np.full(points.lat.size, np.nan)
        )
        if (unknown := np.isnan(metres)).any():
            metres[unknown] = values_at(self._dem, points.lat[unknown], points.lon[unknown])
            if self.settings.method != "barnes":
                warn(f"{unknown.sum()} station(s) have no elevation, and take that of the DEM's nearest pixel.")
        return metres / 1000

    def _at_sites(self, values: np.ndarray) -> np.ndarray:
        if self._site_of.size == self._stations.lat.size:
            return values.astype(np.float64)
        members = np.eye(self._stations.lat.size)[self._site_of]
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(values) @ members / (~np.isnan(values) @ members)

    def _lattice(self) -> Sites:
        """Nodes a degree apart, as in the Central Plateau study; closer for a dense network."""
        assert self._dem is not None
        extent = self.grid.extent
        step = min(1.0, mean_spacing(distances(self._stations, self._stations)) / 80)
        step = max(step, ((extent.east - extent.west) * (extent.north - extent.south) / 2500) ** 0.5, 0.01)
        nodes = regular_grid(extent.padded(step, step), round(step, 2))
        return _sites(nodes, mean_heights(self._dem, nodes))

    def interpolator(self, name: str) -> Kriging | Barnes | Chain:
        if name not in self._interpolators:
            self._interpolators[name] = self._new_interpolator(name)
        return self._interpolators[name]

    def _new_interpolator(self, name: str) -> Kriging | Barnes | Chain:
        settings, values, stations = self.settings, self._at_sites(self.dataset[name].values), self._stations
        heights = self._dem is not None and settings.method != "barnes"
        terrain = functools.partial(Terrain.of, name, self.steps, bool(stations.lat.mean() < 0), heights=heights)
        shape = parse_variogram(settings.variogram)
        if settings.method == "kriging":
            drift = heights and (name in _FOLLOW_HEIGHT if settings.drift is None else settings.drift)
            options = KrigingSettings(shape, drift, settings.height_scale * heights, settings.normals)
            return Kriging(values, self.steps, self._chosen, stations, self._cells, terrain(roots=True), options)
        if settings.method != "micromet-kriging":
            return Barnes(values, stations, self._cells, terrain(roots=False), "MicroMet" if heights else "Barnes")
        assert isinstance(shape, Variogram)
        nodes = self._lattice()
        return Chain(
            Barnes(values, stations, nodes, terrain(roots=False), ""),
            stations,
            nodes,
            self._cells,
            terrain(roots=True),
            shape,
        )

    @staticmethod
    def _bounded(name: str, values: np.ndarray) -> np.ndarray:
        return values.clip(VARIABLES[name].low, VARIABLES[name].high, out=values) if name in VARIABLES else values

    def _block(self, name: str, rows: np.ndarray) -> np.ndarray:
        """(estimate and variance, step, lat, lon)."""
        estimates, variance = self.interpolator(name).at_cells(rows)
        if name in ("tasmin", "tasmax") and {"tasmin", "tasmax"} <= set(self.names):  # they may cross on a high peak
            other = self.interpolator("tasmax" if name == "tasmin" else "tasmin").at_cells(rows)[0]
            crossed = estimates > other if name == "tasmin" else estimates < other
            estimates = np.where(crossed, (estimates + other) / 2, estimates)
        block = np.stack(
            [self._bounded(name, estimates), estimates if variance is None else variance], dtype=np.float32
        )
        if self.settings.max_distance_km is not None:
            present = ~np.isnan(self._at_sites(self.dataset[name].values[rows]))
            block[
                :, present.astype(np.float32) @ (self._km <= self.settings.max_distance_km).astype(np.float32) == 0
            ] = np.nan
        return block.reshape(2, rows.size, *self.grid.shape)

    def _marks(self, name: str) -> dict[str, xr.Variable]:
        """A cell carries the marks of the nearest station that reports."""
        marks = {}
        for key in (key for mark in MARKS if (key := f"{mark}_{name}") in self.dataset.coords):
            marked = self._at_sites(self.dataset[key].values.astype(float)) > 0
            rows, on_grid = np.flatnonzero(marked.any(axis=1)), np.zeros((len(self.steps), self._cells.lat.size), bool)
            for present, which in patterns(~np.isnan(self._at_sites(self.dataset[name].values[rows]))):
                if present.size:
                    on_grid[rows[which]] = marked[np.ix_(rows[which], present[self._km[present].argmin(axis=0)])]
            marks[key] = xr.Variable(("time", "lat", "lon"), on_grid.reshape(-1, *self.grid.shape))
        return marks

    def elevation(self) -> xr.DataArray:
        assert self.orog is not None
        attrs = VARIABLES["orog"].attrs()
        return xr.DataArray(self.orog.astype(np.float32), self.grid.coords(), self.grid.dims, "orog", attrs)

    def left_out(self, name: str) -> xr.DataArray:
        """Each observed value's estimate from the other stations."""
        data = self.dataset[name]
        estimates = self._bounded(name, self.interpolator(name).left_out())[:, self._site_of]
        unobserved = data.isnull() | data.coords.get(f"filled_{name}", np.False_)
        return data.copy(data=np.where(unobserved, np.nan, estimates))

    def gridded(self, name: str, lazy: bool = False) -> xr.Dataset:
        """The variable, with its variance after kriging. It is lazy too if it is large."""
        interpolator, steps, cells = self.interpolator(name), len(self.steps), self._cells.lat.size
        blocks = np.array_split(np.arange(steps), min(steps, steps * cells // _VALUES_PER_BLOCK + 1))
        both: Any
        if lazy or len(blocks) > 8:
            import dask
            import dask.array as da

            work = dask.delayed(functools.partial(self._block, name), pure=False)
            both = da.concatenate(
                [da.from_delayed(work(rows), (2, rows.size, *self.grid.shape), np.float32) for rows in blocks], axis=1
            )
        else:
            both = np.concatenate([self._block(name, rows) for rows in blocks], axis=1)
        attrs, dims = {**self.dataset[name].attrs, "gridding": interpolator.words}, ("time", "lat", "lon")
        variables = {name: (dims, both[0], attrs)}
        if isinstance(interpolator, Kriging):
            about = {"long_name": f"kriging variance of {attrs.get('long_name', name)}"}
            variables[f"{name}_variance"] = (
                dims,
                both[1],
                about | ({"units": f"({attrs['units']})^2"} if "units" in attrs else {}),
            )
        return xr.Dataset(
            variables, {"time": self.steps.coordinate(), **self.grid.coords(), **mark_coords(self._marks(name))}
        )


def error_attrs(estimates: xr.DataArray, observed: xr.DataArray) -> dict[str, float]:
    errors = (estimates - observed).values
    if not (errors := errors[~np.isnan(errors)]).size:
        return {}
    return {
        "loo_rmse": float(np.sqrt(np.mean(errors**2))),
        "loo_mae": float(abs(errors).mean()),
        "loo_bias": float(errors.mean()),
    }
