"""Values that are hard to believe. Each test gives what it expected where it objects, and NaN elsewhere."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from gridrought.core.calendars import Steps
from gridrought.core.grids import Cells
from gridrought.core.variables import VARIABLES
from gridrought.kernels.sun import sun_tables
from gridrought.prepare.network import quiet_median

Finding = tuple[str, np.ndarray]  # a check, and what it expected

NEIGHBOURS_WITHIN_KM = 300.0
_MOST_NEIGHBOURS, _FEWEST_NEIGHBOURS = 6, 3
_FEWEST_VALUES = 8  # in a season, to know its spread
_FAR, _ODD = 5.0, 3.0  # robust standard deviations

# The least spread that is believed, for months and for days: a steady desert summer must not make every change odd.
_LEAST_SPREAD = {
    **dict.fromkeys(("tas", "tasmin", "tasmax"), (0.8, 2.5)),
    "tdps": (1.5, 3.5),
    "hurs": (4.0, 12.0),
    "huss": (0.0007, 0.002),
    "vap": (0.1, 0.3),
    "sfcWind": (0.5, 2.0),
    "sund": (0.6, 3.0),
    "rsds": (12.0, 50.0),
    "ps": (0.15, 0.4),
    "e0": (8.0, 1.2),
}


def _spread(departures: np.ndarray, least: float) -> np.ndarray:
    enough = np.count_nonzero(~np.isnan(departures), axis=0) >= _FEWEST_VALUES
    return np.where(enough, np.maximum(1.4826 * quiet_median(abs(departures), 0), least), np.nan)


def _of_neighbours(values: np.ndarray, near: Sequence[np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
    observed = ~np.isnan(values).all(axis=0)
    for station, others in enumerate(near):
        if (others := others[observed[others]][:_MOST_NEIGHBOURS]).size:
            yield station, values[:, others]


def _against_season(values: np.ndarray, steps: Steps, near: Sequence[np.ndarray], least: float) -> Iterator[Finding]:
    """A cold wave is far from the season too; but the neighbours share it."""
    usual, spread = np.full((2, *values.shape), np.nan)
    for month in np.unique(steps.months % 12):
        rows = steps.months % 12 == month
        usual[rows] = quiet_median(values[rows], 0)
        spread[rows] = _spread(values[rows] - usual[rows], least)
    anomaly, around = values - usual, np.full(values.shape, np.nan)
    for station, others in _of_neighbours(np.where(np.isnan(spread), np.nan, anomaly), near):
        enough = np.count_nonzero(~np.isnan(others), axis=1) >= _FEWEST_NEIGHBOURS
        around[:, station] = np.where(enough, quiet_median(others, 1), np.nan)
    from_season, from_others = abs(anomaly) / spread, abs(anomaly - around) / _spread(anomaly - around, least)
    shared = (from_others <= _ODD) | (around * np.sign(anomaly) > abs(anomaly) / 2)
    yield "season", np.where((from_season > _FAR) & ~shared, usual, np.nan)
    yield "neighbours", np.where((from_others > _FAR) & (from_season > _ODD) & ~shared, usual + around, np.nan)


def _heavy(values: np.ndarray, months: np.ndarray, wet: float) -> np.ndarray:
    """The 95th percentile of the wet amounts within a month of each step's; in a dry season, of all wet amounts."""
    heavy = np.full((12, values.shape[1]), np.nan)
    for station, series in enumerate(values.T):
        amounts, when = series[series >= wet], months[series >= wet]
        for month in range(12) if amounts.size >= _FEWEST_VALUES else ():
            own = amounts[(when - month + 1) % 12 <= 2]
            heavy[month, station] = np.percentile(own if own.size >= 20 else amounts, 95, method="lower")
    return heavy[months]


def _rain(values: np.ndarray, steps: Steps, near: Sequence[np.ndarray]) -> Iterator[Finding]:
    daily, months = steps.freq == "day", steps.months % 12
    heavy = _heavy(values, months, 1.0).clip(min=10 if daily else 25)
    ratio, support = values / heavy, np.ones(values.shape)
    for station, others in _of_neighbours(ratio, near):
        support[:, station] = np.fmax(np.fmax.reduce(others, axis=1), 1)
    if daily:  # gauges are read at different hours
        support = np.maximum.reduce([np.pad(support, ((1, 1), (0, 0)), "edge")[at:][: len(steps)] for at in range(3)])
    yield "season", np.where(ratio > (5 if daily else 3) * support, heavy, np.nan)
    if not daily:  # a gap that was typed as 0
        usual, drought = (
            np.stack([quiet_median(values[months == month], 0) for month in range(12)])[months],
            values == 0,
        )
        all_wet = np.zeros(values.shape, bool)
        for station, others in _of_neighbours(values - usual.clip(min=10), near):
            all_wet[:, station] = ~(others < 0).any(axis=1) & ((others >= 0).sum(axis=1) >= _FEWEST_NEIGHBOURS)
        yield "neighbours", np.where(drought & all_wet & (usual >= 20), usual, np.nan)


def _spikes(values: np.ndarray) -> Iterator[Finding]:
    """A water table sinks for decades, so a reading is held against those just before and after it."""
    expected = np.full(values.shape, np.nan)
    for station, series in enumerate(values.T):
        if (rows := np.flatnonzero(~np.isnan(series))).size >= _FEWEST_VALUES:
            usual = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(series[rows], 3, "reflect"), 7), axis=1)
            change = np.percentile(abs(np.diff(series[rows])), 90)
            far = abs(series[rows] - usual) > 2 * _FAR * max(change, 0.2)
            expected[rows[far], station] = usual[far]
    yield "spike", expected


def outliers(name: str, values: np.ndarray, steps: Steps, near: Sequence[np.ndarray]) -> Iterator[Finding]:
    if name == "pr":
        yield from _rain(values, steps, near)
    elif name in _LEAST_SPREAD:
        least = _LEAST_SPREAD[name][steps.freq == "day"] * (6 if steps.yearly and name == "e0" else 1)
        yield from _against_season(values, steps, near, least)
    elif name in VARIABLES and VARIABLES[name].spot:
        yield from _spikes(values)
    elif name in ("discharge", "inflow"):  # floods are real: only a slip of the decimal point stands out
        heavy = _heavy(values, np.zeros(len(steps), int), 1e-6)
        yield "season", np.where(values > (100 if steps.freq == "day" else 10) * heavy, heavy, np.nan)


def contradictions(dataset: xr.Dataset, steps: Steps) -> Iterator[tuple[str, Finding]]:
    """Where two variables cannot both be right, the variable to doubt and the bound that it crosses."""
    for low, high, check, both in (
        ("tasmin", "tasmax", "Tmin over Tmax", True),
        ("tasmin", "tas", "mean outside Tmin and Tmax", False),
        ("tas", "tasmax", "mean outside Tmin and Tmax", False),
        ("tdps", "tasmax", "dew point over Tmax", False),
    ):
        if low in dataset and high in dataset:
            a, b = dataset[low].values, dataset[high].values
            crossed = a > b + (0 if both else 0.5)  # a mean of a few hours may lie a little outside
            for name, bound in ((low, b), (high, a)):
                if both or name in ("tas", "tdps"):
                    yield name, (check, np.where(crossed, bound, np.nan))
    if "sund" in dataset and not steps.yearly:
        latitudes = Cells.of(dataset).lat
        sun = sun_tables(steps.solar_days, np.nan_to_num(latitudes))
        daylight = np.where(np.isnan(latitudes), np.nan, sun.daylight[sun.rows])
        yield "sund", ("sunshine over daylight", np.where(dataset["sund"].values > daylight + 0.3, daylight, np.nan))
