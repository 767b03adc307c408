"""Ranks, correlation and trend, for each row of a (cell, time) table. Pairs are counted in loops that vectorize."""

import numpy as np

from gridrought.kernels.jit import kernel, routine

PEARSON, SPEARMAN, KENDALL = range(3)
TREND_FIELDS = ("size", "score", "variance", "correction", "slope")
SAMPLE = 1024  # slopes, that show where the median lies


@routine
def _ranks(values: np.ndarray, doubled: np.ndarray) -> float:
    """Fill in twice each rank's distance from the middle, with ties averaged. Gives Kendall's term for the ties."""
    ties = 0.0
    for at, value in enumerate(values):
        below, above = 0, 0
        for other in range(values.size):
            below, above = below + (values[other] < value), above + (values[other] > value)
        doubled[at], equal = below - above, values.size - below - above
        ties += (equal - 1) * (2 * equal + 5)
    return ties


@routine
def _pearson(x: np.ndarray, y: np.ndarray) -> float:
    mean_x, mean_y, xx, yy, xy = 0.0, 0.0, 0.0, 0.0, 0.0
    for at in range(x.size):
        mean_x, mean_y = mean_x + (x[at] - x[0]) / x.size, mean_y + (y[at] - y[0]) / x.size
    for at in range(x.size):
        a, b = x[at] - x[0] - mean_x, y[at] - y[0] - mean_y
        xx, yy, xy = xx + a * a, yy + b * b, xy + a * b
    return xy / np.sqrt(xx * yy)


@routine
def _tau_b(x: np.ndarray, y: np.ndarray) -> float:
    score, in_x, in_y = 0, 0, 0
    for at in range(x.size):
        for other in range(at):
            a, b = int(x[at] > x[other]) - int(x[at] < x[other]), int(y[at] > y[other]) - int(y[at] < y[other])
            score, in_x, in_y = score + a * b, in_x + a * a, in_y + b * b
    return score / np.sqrt(1.0 * in_x * in_y)


@kernel
def correlations(
    first: np.ndarray, second: np.ndarray, method: int, result: np.ndarray, memory: np.ndarray, start: int, stop: int
) -> None:
    """Over the steps that both have; NaN with fewer than three, or a constant. `memory` is (4, time)."""
    for cell in range(start, stop):
        size = 0
        for step in range(first.shape[1]):
            memory[0, size], memory[1, size] = first[cell, step], second[cell, step]
            size += memory[0, size] + memory[1, size] == memory[0, size] + memory[1, size]
        x, y = memory[0, :size], memory[1, :size]
        if method == SPEARMAN:
            _ranks(x, memory[2])
            _ranks(y, memory[3])
            x, y = memory[2, :size], memory[3, :size]
        result[cell] = np.nan if size < 3 else _tau_b(x, y) if method == KENDALL else _pearson(x, y)


@routine
def _select(values: np.ndarray, rank: int) -> float:
    """Hoare's selection: afterwards nothing before `rank` is larger, and nothing after it smaller."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]


@routine
def _median_slope(series: np.ndarray, x: np.ndarray, t: np.ndarray, slopes: np.ndarray) -> float:
    """Only the slopes near a sample's median are kept; all of them, if that misses."""
    pairs, low, high, state = x.size * (x.size - 1) // 2, -np.inf, np.inf, 1
    if pairs > 4 * SAMPLE:
        for at in range(SAMPLE):
            state = state * 48271 % 2147483647
            i = state % x.size
            j = (i + 1 + state // x.size % (x.size - 1)) % x.size
            slopes[at] = (x[j] - x[i]) / (t[j] - t[i])
        low, high = _select(slopes[:SAMPLE], SAMPLE // 2 - 50), _select(slopes[:SAMPLE], SAMPLE // 2 + 50)
    while True:
        below, kept = 0, 0
        for lag in range(1, series.size):
            later, inverse = series[lag:], 1.0 / lag
            for at in range(later.size):
                slope = slopes[kept] = (later[at] - series[at]) * inverse
                below, kept = below + (slope < low), kept + ((slope >= low) & (slope <= high))
        if below <= (pairs - 1) // 2 and pairs // 2 < below + kept:
            return (_select(slopes[:kept], (pairs - 1) // 2 - below) + _select(slopes[:kept], pairs // 2 - below)) / 2
        low, high = -np.inf, np.inf


@routine
def _hamed_rao(ranks: np.ndarray, bound: float) -> float:
    """The factor on the variance, from the autocorrelations of the ranks that are significant."""
    n, total, squares = ranks.size, 0.0, 0
    for lag in range(n - 2):
        later, products = ranks[lag:], 0
        for at in range(later.size):
            products += ranks[at] * later[at]
        if lag == 0:
            squares = products
        elif abs(products) > bound / np.sqrt(n) * squares:
            total += (n - lag) * (n - lag - 1.0) * (n - lag - 2.0) * products / squares
    return 1 + 2 * total / (n * (n - 1.0) * (n - 2.0))


@kernel
def trends(
    table: np.ndarray,
    bound: float,
    result: np.ndarray,
    memory: np.ndarray,
    ranks: np.ndarray,
    slopes: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Fill `result` (TREND_FIELDS, cell) with Mann-Kendall's terms and Sen's slope per step of a gapless table."""
    for cell in range(start, stop):
        n = 0
        for step, value in enumerate(table[cell]):
            memory[0, n], memory[1, n] = value, step
            n += abs(value) < np.inf
        x, t = memory[0, :n], memory[1, :n]
        result[0, cell], result[1:, cell] = n, np.nan
        if n < 4:
            continue
        score = 0
        for at in range(n):
            for other in range(at):
                score += int(x[at] > x[other]) - int(x[at] < x[other])
        variance, slope = (
            (n * (n - 1.0) * (2 * n + 5) - _ranks(x, ranks)) / 18,
            _median_slope(table[cell], x, t, slopes),
        )
        grain = 1e-11 * (abs(x[0]) + n * abs(slope)) + 1e-30  # what is left of a straight line is rounding alone
        for at in range(n - 1, -1, -1):
            x[at] = np.rint((x[at] - x[0] - (t[at] - t[0]) * slope) / grain)
        _ranks(x, ranks)
        result[1, cell], result[2, cell], result[3, cell], result[4, cell] = (
            score,
            variance,
            _hamed_rao(ranks[:n], bound),
            slope,
        )
