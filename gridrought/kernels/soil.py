"""A daily two-layer water balance under a rain-fed crop whose roots grow. Water and depths are in mm."""

from typing import NamedTuple

import numpy as np

from gridrought.kernels import flags as bits
from gridrought.kernels.jit import inline, kernel
from gridrought.kernels.lanes import WIDTH, Lanes, any_lane, at_least, at_most, fma, load, splat, store, where

BALANCE_FIELDS = ("moisture", "rain", "evapotranspiration", "drainage", "storage_change")


class Field(NamedTuple):
    """The soil and the crop. As a table, it has a row for each of these."""

    field_capacity: Lanes
    wilting_point: Lanes
    sowing_moisture: Lanes
    first_depth: Lanes
    last_depth: Lanes
    depletion: Lanes
    kc_initial: Lanes
    kc_mid: Lanes
    kc_end: Lanes
    sowing: Lanes  # the day of a 365-day year
    length: Lanes  # days from sowing to harvest
    initial_ends: Lanes  # days from sowing
    development_ends: Lanes
    mid_ends: Lanes


class Days(NamedTuple):
    starts: np.ndarray  # month m is days starts[m]:starts[m + 1]
    of_year: np.ndarray  # 29 February repeats the 28th
    rows: np.ndarray  # of the input
    shares: np.ndarray  # of that row's amount


@inline
def _field(table: np.ndarray, c: int) -> Field:
    soil = load(table, 0, c), load(table, 1, c), load(table, 2, c), load(table, 3, c), load(table, 4, c)
    crop = load(table, 5, c), load(table, 6, c), load(table, 7, c), load(table, 8, c)
    season = load(table, 9, c), load(table, 10, c), load(table, 11, c), load(table, 12, c), load(table, 13, c)
    return Field(*(soil + crop + season))


@inline
def _share(age: Lanes, start: Lanes, end: Lanes) -> Lanes:
    return at_most(at_least((age - start) / at_least(end - start, 1e-9), 0.0), 1.0)


@kernel
def crop_balance(
    pr: np.ndarray,
    e0: np.ndarray,
    fields: np.ndarray,
    days: Days,
    terms: np.ndarray,
    flags: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Fill `terms` (BALANCE_FIELDS, month, cell) over the days of each month that lie in the season.

    Each season starts afresh at sowing, and a day without data loses the rest of it.
    """
    for column in range(start, stop, WIDTH):
        f = _field(fields, column)
        upper, lower, depth, sown = splat(np.nan), splat(np.nan), f.first_depth, splat(0.0)
        for month in range(days.starts.size - 1):
            count, moisture, rained, used, drained, change = (
                splat(0.0),
                splat(0.0),
                splat(0.0),
                splat(0.0),
                splat(0.0),
                splat(0.0),
            )
            for day in range(days.starts[month], days.starts[month + 1]):
                age = days.of_year[day] - f.sowing
                age = where(age < 0.0, age + 365.0, age)
                growing = age <= f.length
                if not any_lane(growing):
                    continue
                passed = days.of_year[day] - days.of_year[day - 1] if day else 1.0
                sows = growing & (age < (passed + 365.0 if passed < 0 else passed))
                depth, sown = where(sows, f.first_depth, depth), where(sows, 1.0, sown)
                upper = where(sows, f.sowing_moisture * depth, upper)
                lower = where(sows, f.sowing_moisture * (f.last_depth - depth), lower)
                before = upper + lower

                deeper = fma(f.last_depth - f.first_depth, _share(age, splat(0.0), f.mid_ends), f.first_depth)
                reached = where(deeper > depth, lower * at_most((deeper - depth) / (f.last_depth - depth), 1.0), 0.0)
                rain = load(pr, days.rows[day], column) * days.shares[day]
                demand = load(e0, days.rows[day], column) * days.shares[day]
                depth, upper, lower = deeper, upper + reached + rain + 0.0 * demand, lower - reached

                kc = fma(f.kc_mid - f.kc_initial, _share(age, f.initial_ends, f.development_ends), f.kc_initial)
                kc = fma(f.kc_end - f.kc_mid, _share(age, f.mid_ends, f.length), kc)
                available = at_least(upper - f.wilting_point * depth, 0.0)
                unstressed = (1.0 - f.depletion) * (f.field_capacity - f.wilting_point) * depth
                taken = at_most(kc * at_least(demand, 0.0) * at_most(available / unstressed, 1.0), available)
                down = at_least(upper - taken - f.field_capacity * depth, 0.0)
                out = at_least(lower + down - f.field_capacity * (f.last_depth - depth), 0.0)
                upper, lower = upper - taken - down, lower + down - out

                count, moisture = count + where(growing, 1.0, 0.0), moisture + where(growing, upper / depth, 0.0)
                rained, used = rained + where(growing, rain, 0.0), used + where(growing, taken, 0.0)
                drained, change = (
                    drained + where(growing, out, 0.0),
                    change + where(growing, upper + lower - before, 0.0),
                )
            mean = moisture / count
            for row, value in enumerate((mean, rained, used, drained, change)):
                store(terms[row], month, column, where(mean == mean, value, np.nan))
            absent = where(sown == 0.0, bits.WINDOW_NOT_FULL, bits.INPUT_MISSING)
            absent = where(f.length == f.length, where(count == 0.0, bits.OUT_OF_SEASON, absent), bits.INPUT_MISSING)
            store(flags, month, column, where(mean == mean, 0.0, absent))
