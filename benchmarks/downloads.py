"""Synthetic downloads in the layouts of the Climate Data Store."""

import functools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

UNITS = {"tp": "m", "ssrd": "J m**-2", "t2m": "K", "d2m": "K", "u10": "m s**-1", "v10": "m s**-1", "sp": "Pa"}
PARAMETERS = {"tp": 228, "ssrd": 169, "t2m": 167, "d2m": 168, "u10": 165, "v10": 166, "sp": 134}


Grid = tuple[np.ndarray, np.ndarray]
FOUR_CELLS, IRAN, TEN_TIMES = (
    (40 - 0.5 * np.arange(rows), 44 + 0.5 * np.arange(columns)) for rows, columns in ((2, 2), (31, 41), (62, 205))
)
GLOBE = np.linspace(90, -90, 721), 0.25 * np.arange(1440)


def weather(time: pd.DatetimeIndex, shape: tuple[int, ...], hours: int) -> dict[str, np.ndarray]:
    """Smooth in space, and in the 16-bit steps of ECMWF's archive, so that it compresses as real fields do."""
    rng = np.random.default_rng([time[0].year, time[0].month])
    summer = -np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365.25)[:, None, None].astype(np.float32)
    noon = 1 if hours == 24 else np.pi * np.cos(2 * np.pi * (time.hour.to_numpy() - 9) / 24).clip(0)[:, None, None]

    step = 0.1 if shape[1] < 500 else 0.02  # along a row

    def noise() -> np.ndarray:
        return (rng.standard_normal((len(time), *shape), np.float32) * step).cumsum(axis=2) + rng.standard_normal(
            (len(time), 1, 1), np.float32
        )

    warmth = 289 + 11 * summer + 2 * noise()
    fields = {
        "tp": (noise() - 0.5 - 0.6 * summer).clip(0) * 2e-4 * hours,
        "ssrd": (7e5 + 3e5 * summer) * (0.85 + 0.04 * noise()).clip(0.2, 1.1) * hours * noon,
        "t2m": warmth,
        "d2m": warmth - 9 - abs(2 * noise()),
        "u10": 1 + noise(),
        "v10": noise(),
        "sp": 88_000 + 300 * noise(),
    }
    steps = {name: 2.0 ** np.ceil(np.log2(np.ptp(values) / 2**16)) for name, values in fields.items()}
    return {name: (np.round(values / steps[name]) * steps[name]).astype(np.float32) for name, values in fields.items()}


def _save(
    path: Path, time: pd.DatetimeIndex, grid: tuple[np.ndarray, ...], fields: dict[str, np.ndarray], history: str
) -> None:
    dims = ("valid_time", "latitude", "longitude")
    variables = {name: (dims, values, {"units": UNITS[name]}) for name, values in fields.items()}
    dataset = xr.Dataset(
        variables, dict(zip(dims, (time, *grid), strict=True)), {"history": history, "synthetic": "true"}
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    dataset.to_netcdf(path, encoding={name: {"zlib": True, "complevel": 1, "shuffle": True} for name in fields})


def daily(folder: Path, first: str, last: str, grid: Grid = IRAN) -> None:
    """A file for each year, variable and statistic: eight a year, as `fetch` gets them."""
    days = pd.date_range(first, last)
    for time in (days[days.year == year] for year in days.year.unique()):
        fields = weather(time, (grid[0].size, grid[1].size), 24)
        parts = [
            (name, "sum" if name in ("tp", "ssrd") else "mean", values)
            for name, values in fields.items()
            if name != "t2m"
        ]
        for name, how, values in [*parts, ("t2m", "max", fields["t2m"] + 6), ("t2m", "min", fields["t2m"] - 6)]:
            history = f"earthkit.transforms.temporal.daily_reduce(data, how={how}, **{{}})"
            _save(folder / f"{time[0]:%Y-%m}_{name}_{how}.nc", time, grid, {name: values}, history)


def _year_of_months(folder: Path, grid: Grid, year: int) -> None:
    time = pd.date_range(str(year), periods=12, freq="MS")
    for name, values in weather(time, (grid[0].size, grid[1].size), 24).items():
        _save(folder / f"{year}_{name}.nc", time, grid, {name: values}, 'via cfgrib, {"stream": ["moda"]}')


def monthly(folder: Path, first: int, last: int, grid: Grid) -> None:
    """Monthly means: a file for each year and variable."""
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(functools.partial(_year_of_months, folder, grid), range(first, last + 1)))


def hourly(folder: Path, first: str, last: str, as_grib: bool = False, grid: Grid = IRAN) -> None:
    """A file of all seven variables for each month."""
    for start in pd.date_range(first, last, freq="MS"):
        time = pd.date_range(start, periods=24 * start.days_in_month, freq="h")
        fields = weather(time, (grid[0].size, grid[1].size), 1)
        if as_grib:
            _save_grib(folder / f"{start:%Y-%m}.grib", time, grid, fields)
        else:
            _save(folder / f"{start:%Y-%m}.nc", time, grid, fields, "via cfgrib")


def _save_grib(path: Path, time: pd.DatetimeIndex, grid: tuple[np.ndarray, ...], fields: dict[str, np.ndarray]) -> None:
    import eccodes

    (lat, lon), message = grid, eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    corners = {
        "latitudeOfFirst": lat[0],
        "latitudeOfLast": lat[-1],
        "longitudeOfFirst": lon[0],
        "longitudeOfLast": lon[-1],
    }
    keys = {"Ni": lon.size, "Nj": lat.size, "marsClass": "ea", "marsStream": "oper", "bitsPerValue": 16}
    keys |= {f"{key}GridPointInDegrees": value for key, value in corners.items()}
    for key, value in (keys | {"iDirectionIncrementInDegrees": 0.5, "jDirectionIncrementInDegrees": 0.5}).items():
        eccodes.codes_set(message, key, value)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for step, stamp in enumerate(time):
            eccodes.codes_set(message, "dataDate", int(f"{stamp:%Y%m%d}"))
            eccodes.codes_set(message, "dataTime", 100 * stamp.hour)
            for name, values in fields.items():
                eccodes.codes_set(message, "indicatorOfParameter", PARAMETERS[name])
                eccodes.codes_set_values(message, values[step].ravel().astype(float))
                eccodes.codes_write(message, file)
