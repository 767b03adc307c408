"""Four tests for a break in an annual series, and their verdict after Wijngaard et al. (2003)."""

import functools
from numbers import Integral, Real

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import rankdata

from gridrought.core.blocks import require_array
from gridrought.core.calendars import steps_of
from gridrought.core.errors import InputError
from gridrought.prepare.aggregate import aggregate
from gridrought.prepare.network import station_dataset

TESTS = ("snht", "buishand", "pettitt", "von_neumann")
FEWEST_YEARS = 10

_SIMULATIONS = 20_000
_SIGNS = np.array([1, 1, 1, -1])[:, None]  # a break lowers von Neumann's ratio
_VERDICTS = ("useful", "useful", "doubtful", "suspect", "suspect")  # by the number of rejections


def _statistics(series: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (series, year): the four statistics, and for the first three the last position before the break."""
    n = series.shape[1]
    before, centred = np.arange(1, n), series - series.mean(axis=1, keepdims=True)
    sums, squares = centred.cumsum(axis=1)[:, :-1], (centred**2).sum(axis=1)
    snht = sums**2 * (n / (before * (n - before))) / (squares / (n - 1))[:, None]
    buishand = (sums.max(axis=1).clip(min=0) - sums.min(axis=1).clip(max=0)) / np.sqrt(squares)
    pettitt = abs(2 * ranks.cumsum(axis=1)[:, :-1] - before * (n + 1))
    von_neumann = (np.diff(series, axis=1) ** 2).sum(axis=1) / squares
    values = np.stack([snht.max(axis=1), buishand, pettitt.max(axis=1), von_neumann])
    return values, np.stack([curve.argmax(axis=1) for curve in (snht, abs(sums), pettitt)])


@functools.lru_cache(maxsize=64)
def _under_no_break(years: int, seed: int) -> np.ndarray:
    batches = np.random.default_rng([seed, years]).standard_normal((_SIMULATIONS // 250, 250, years))  # cache-sized
    found = [
        _statistics(series, series.argsort(axis=1) + 1)[0] for series in batches
    ]  # any random order serves as ranks
    return np.sort(_SIGNS * np.concatenate(found, axis=1))


def _p_values(values: np.ndarray, years: int, seed: int) -> np.ndarray:
    """The share of homogeneous normal series that look at least as broken."""
    null = _under_no_break(years, seed)
    below = np.stack([np.searchsorted(row, found) for row, found in zip(null, _SIGNS * values, strict=True)])
    return (_SIMULATIONS - below + 1) / (_SIMULATIONS + 1)


def _annual(data: xr.DataArray, water_year: bool) -> xr.DataArray:
    name = data.name or "values"
    if "station" not in data.coords and data.ndim == 1:
        data = data.assign_coords(station=str(name))
    dataset, steps = station_dataset(data.rename(name))
    data = dataset[name]
    if name == "pr" and steps.freq == "day":  # observers differ in what drizzle they note
        data = data.where((data >= 1) | data.isnull(), 0)
    filled = data.coords.get(f"filled_{name}", np.False_)
    if steps.yearly:
        return data.where(~filled)
    freq = "water_year" if water_year else "year"
    share = aggregate(xr.zeros_like(data).rename("share").drop_attrs(deep=False) + filled, freq, how="mean")  # type: ignore[arg-type]
    return aggregate(data, freq).where(share <= 0.2)  # type: ignore[arg-type]


def homogeneity(data: xr.DataArray, *, level: float = 0.01, water_year: bool = False, seed: int = 0) -> pd.DataFrame:
    """SNHT, Buishand's range, Pettitt's and von Neumann's tests, with a row for each station.

    Days or months are first made into years; of daily rain, only days of 1 mm or more count. A year with a gap, or
    more than a fifth filled, is left out. Each test has its statistic, its `_p` from 20,000 seeded simulations, and
    but for von Neumann's its `_year`, the last before the break. `verdict` is useful with 0 or 1 rejections at `level`,
    doubtful with 2, and suspect with more; `break_year` is the median year of the tests that reject.
    """
    if not isinstance(level, Real) or not 0.0005 <= level <= 0.5:
        raise InputError(f"level is a probability, such as 0.01 or 0.05; got {level!r}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more; got {seed!r}.")
    annual = _annual(require_array(data, "pr"), water_year)
    series, years = annual.values.T.astype(np.float64), steps_of(annual, or_years=True).years
    present = ~np.isnan(series)
    counts = present.sum(axis=1)
    varies = np.fmax.reduce(series, axis=1) > np.fmin.reduce(series, axis=1)
    values, chances, breaks = (np.full((rows, counts.size), np.nan) for rows in (4, 4, 3))
    for count in np.unique(counts[(counts >= FEWEST_YEARS) & varies]).tolist():
        which = (counts == count) & varies
        whole = series[which][present[which]].reshape(-1, count)
        values[:, which], positions = _statistics(whole, rankdata(whole, axis=1))
        chances[:, which] = _p_values(values[:, which], count, seed)
        own_years = np.broadcast_to(years, series.shape)[which][present[which]].reshape(-1, count)
        breaks[:, which] = np.take_along_axis(own_years, positions.T, axis=1).T

    table = pd.DataFrame({"years": counts}, annual.get_index("station"))
    for row, test in enumerate(TESTS):
        table[test], table[f"{test}_p"] = values[row], chances[row]
        if row < len(breaks):
            table[f"{test}_year"] = pd.array(breaks[row], "Int64")
    rejected, tested = chances <= level, ~np.isnan(chances[0])
    table["rejections"] = pd.array(np.where(tested, rejected.sum(axis=0), np.nan), "Int64")
    untested = np.where(counts < FEWEST_YEARS, "too short", "constant")
    table["verdict"] = np.where(tested, np.array(_VERDICTS)[rejected.sum(axis=0)], untested)
    dated = [np.sort(each[chosen]) for each, chosen in zip(breaks.T, rejected[:3].T, strict=True)]
    table["break_year"] = pd.array([each[(each.size - 1) // 2] if each.size else None for each in dated], "Int64")
    return table
