"""Small seeded, synthetic inputs."""

import dask
import numpy as np
import pandas as pd
import xarray as xr


def series(values, start="1981-01-01", freq="MS", calendar="standard", **attrs):
    values = np.asarray(values, dtype=float)
    time = xr.date_range(start, periods=len(values), freq=freq, calendar=calendar, use_cftime=calendar != "standard")
    return xr.DataArray(values, {"time": time}, ("time", "cell")[: values.ndim], attrs=attrs)


def rain(years=35, cells=5, seed=0, dry=0.15, freq="MS", shape=1.5):
    rng = np.random.default_rng(seed)
    size = (12 * years if freq == "MS" else int(365.25 * years), cells)
    return series(rng.gamma(shape, 20, size) * (rng.random(size) >= dry), freq=freq)


def grid(values, start="1981-01-01", freq="MS"):
    coords = {
        "time": xr.date_range(start, periods=len(values), freq=freq),
        "lat": 30.0 + np.arange(values.shape[1]),
        "lon": 50.0 + np.arange(values.shape[2]),
    }
    return xr.DataArray(values, coords)


def weather(steps=730, freq="D", shape=(3, 4), seed=0):
    rng = np.random.default_rng(seed)
    size = (steps, *shape)
    season = -np.cos(2 * np.pi * np.arange(steps) / (365.25 if freq == "D" else 12))[:, None, None]
    tasmin = 8 + 12 * season + rng.normal(0, 2, size)
    fields = {
        "tasmin": tasmin,
        "tasmax": tasmin + rng.normal(13, 1.5, size),
        "tdps": tasmin - rng.normal(5, 1.5, size),
        "rsds": (200 + 80 * season) * rng.uniform(0.7, 1.05, size),
        "sfcWind": rng.gamma(20, 0.15, size),
        "pr": rng.gamma(1.5, 20 if freq == "MS" else 1, size),
    }
    dataset = xr.Dataset({name: grid(values, freq=freq) for name, values in fields.items()})
    dataset["orog"] = ("lat", "lon"), rng.uniform(0, 2500, shape)
    dataset["sfcWind"].attrs["height"] = 10
    return dataset


def forbid_compute():
    def refuse(*args, **kwargs):
        raise AssertionError("a dask array was computed")

    return dask.config.set(scheduler=refuse)


def network(stations=14, years=12, freq="MS", seed=0):
    """Synthetic stations around Tehran, whose weather moves together."""
    rng = np.random.default_rng(seed)
    time = pd.date_range("2001-01-01", f"{2000 + years}-12-31", freq=freq)
    lat, lon, orog = rng.uniform(34.5, 36, stations), rng.uniform(50, 52, stations), rng.uniform(800, 2200, stations)
    season = np.cos(2 * np.pi * (time.day_of_year.to_numpy()[:, None] - 200) / 365)
    shared, own = rng.normal(size=(2, time.size, 1)), rng.normal(size=(2, time.size, stations))
    rain = (4 - 2 * season + 1.5 * shared[0] + 0.4 * own[0]).clip(0) ** 2 * orog / (1500 if freq == "MS" else 30_000)
    warmth = 25 + 12 * season - 0.006 * orog + 1.5 * shared[1] + 0.3 * own[1]
    series = {"pr": rain, "tasmax": warmth + 7, "tasmin": warmth - 7}
    coords = {
        "time": time,
        "station": [f"s{k}" for k in range(stations)],
        "lat": ("station", lat),
        "lon": ("station", lon),
    }
    return xr.Dataset(
        {name: (("time", "station"), v) for name, v in series.items()} | {"orog": ("station", orog)}, coords
    )
