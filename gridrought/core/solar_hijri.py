"""The Solar Hijri calendar of Iran: six months of 31 days, five of 30, and Esfand of 29 or 30."""

import datetime
import functools

import numpy as np

MONTHS = "Farvardin Ordibehesht Khordad Tir Mordad Shahrivar Mehr Aban Azar Dey Bahman Esfand".split()  # noqa: SIM905
YEARS = range(1200, 1500)  # a year of a record that lies here is not Gregorian
EPOCH_MONTH = 1348 * 12 + 9  # Dey 1348 holds 1970-01-01
MEHR = 6

_DAYS_BEFORE = np.cumsum([0, 31, 31, 31, 31, 31, 31, 30, 30, 30, 30, 30])


@functools.cache
def _nowruz(year: int) -> int:
    import jdatetime

    return (jdatetime.date(year, 1, 1).togregorian() - datetime.date(1970, 1, 1)).days


def month_starts(months: np.ndarray) -> np.ndarray:
    """Days since 1970-01-01, of months numbered 12 * year + month - 1."""
    years, inverse = np.unique(months // 12, return_inverse=True)
    return np.array([_nowruz(int(year)) for year in years], np.int64)[inverse] + _DAYS_BEFORE[months % 12]
