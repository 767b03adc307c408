"""From Palmer's Z to PDSI, PHDI and PMDI: the spell rules of NCEI's program and of Wells et al. (2004)."""

import numpy as np

from gridrought.kernels import flags as bits
from gridrought.kernels.jit import inline, kernel, routine
from gridrought.kernels.lanes import WIDTH, Lanes, at_least, at_most, fma, get, load, put, splat, store, where

NCEI, WELLS, RECURSION = range(3)
DURATION_FIELDS = ("wet_slope", "wet_intercept", "dry_slope", "dry_intercept")
PALMERS_FACTORS = (0.309, 2.691, 0.309, 2.691)  # X = 0.897 X before + Z/3

_UNDECIDED, _WET, _DRY, _SPELL = range(4)  # which of the three running indices a month takes
_LONGEST_GAP = 2  # months; after a longer one, no spell is under way
_SPIN_UP = 12  # months
_WINDOWS = (3, 6, 9, 12, 18, 24, 30, 36, 42, 48)


@inline
def _weighted(x1: Lanes, x2: Lanes, x3: Lanes, ended: Lanes) -> Lanes:
    """PMDI: the spell, blended with its opposite by the chance that it has ended."""
    blended = where((ended > 0.0) & (ended < 1.0), fma(where(x3 < 0.0, x1, x2) - x3, ended, x3), x3)
    return where(x3 == 0.0, where(x1 > -x2, x1, x2), blended)


@routine
def _forward(z: np.ndarray, factors: np.ndarray, rules: int, column: int, trail: np.ndarray) -> None:
    """Leave in `trail` each month's incipient wet and dry index, its established one, its choice, PMDI and flag."""
    wet_m, wet_b, dry_m, dry_b = (
        load(factors, 0, column),
        load(factors, 1, column),
        load(factors, 2, column),
        load(factors, 3, column),
    )
    wet_q, dry_q = 1.0 / (wet_m + wet_b), 1.0 / (dry_m + dry_b)
    wet_p, dry_p = wet_b * wet_q, dry_b * dry_q
    incipient_dry_p = 1.0 - dry_m / (dry_m + wet_b) if rules == WELLS else dry_p  # so Wells' program has it
    begins = 0.5 if rules == WELLS else 1.0
    x1, x2, x3, relief, ended, gap, age = (
        splat(0.0),
        splat(0.0),
        splat(0.0),
        splat(0.0),
        splat(0.0),
        splat(0.0),
        splat(0.0),
    )
    for step in range(z.shape[0]):
        anomaly = load(z, step, column)
        known, afresh = anomaly == anomaly, gap > _LONGEST_GAP
        x1, x2, x3 = where(afresh, 0.0, x1), where(afresh, 0.0, x2), where(afresh, 0.0, x3)
        settled, wet = (ended == 0.0) | (ended == 1.0), x3 > 0.0
        under_way = x3 != 0.0 if rules == WELLS else (abs(x3) > 0.5) | (~settled & (x3 != 0.0))
        sign, m, b = where(wet, 1.0, -1.0), where(wet, wet_m, dry_m), where(wet, wet_b, dry_b)
        sustaining = 0.5 * m if rules == WELLS else splat(0.15)

        # Moisture against the spell adds up, as a share of what would end it at once.
        new_relief = anomaly - sign * sustaining + sign * at_most(sign * relief, 0.0)
        goes_on = under_way & ((sign * new_relief >= 0.0) | (settled & (sign * anomaly >= sustaining)))
        if rules == RECURSION:
            goes_on = known
        abating = under_way & ~goes_on
        enough = 0.5 * sign * (m + b) - b * x3 + where(ended == 1.0, 0.0, relief)
        new_ended = where(abating, at_most(new_relief / enough, 1.0), 0.0)
        carried = where(wet, fma(wet_p, x3, wet_q * anomaly), fma(dry_p, x3, dry_q * anomaly))
        new3 = where(goes_on | (abating & (new_ended < 1.0)), carried, 0.0)
        new1 = where(goes_on, 0.0, at_least(fma(wet_p, x1, wet_q * anomaly), 0.0))
        new2 = where(goes_on, 0.0, at_most(fma(incipient_dry_p, x2, dry_q * anomaly), 0.0))

        free = ~goes_on & (new3 == 0.0)
        turns_wet = free & (new1 >= begins)
        turns_dry = free & ~turns_wet & (new2 <= -begins)
        choice = where(free & (new1 == 0.0), _DRY, where(free & (new2 == 0.0), _WET, _UNDECIDED))
        choice = where(goes_on, _SPELL, where(turns_wet, _WET, where(turns_dry, _DRY, choice)))
        new3 = where(turns_wet, new1, where(turns_dry, new2, new3))
        new1, new2 = where(turns_wet, 0.0, new1), where(turns_dry | (turns_wet & (splat(rules) == NCEI)), 0.0, new2)

        x1, x2, x3 = where(known, new1, x1), where(known, new2, x2), where(known, new3, x3)
        relief, ended = where(known, where(abating, new_relief, 0.0), relief), where(known, new_ended, ended)
        gap, age = where(known, 0.0, gap + 1.0), where(known, age + 1.0, 0.0)
        flag = where(known, where(age <= _SPIN_UP, bits.SPINNING_UP, 0.0), bits.INPUT_MISSING)
        choice = where(known, choice, where(gap > _LONGEST_GAP, _SPELL, _UNDECIDED))
        for row, value in enumerate((x1, x2, x3, choice, _weighted(x1, x2, x3, ended) + 0.0 * anomaly, flag)):
            put(trail[row], step, value)


@kernel
def palmer_indices(
    z: np.ndarray,
    factors: np.ndarray,
    rules: int,
    indices: np.ndarray,
    flags: np.ndarray,
    trail: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Fill `indices` with PDSI, PHDI and PMDI. `factors` is (DURATION_FIELDS, cell), and `trail` scratch (6, time).

    A month that is undecided takes the index that the next decided month chose, so one pass backwards does all the
    backtracking. With no such month yet, it is provisional.
    """
    for column in range(start, stop, WIDTH):
        _forward(z, factors, rules, column, trail)
        path = splat(_UNDECIDED)
        for step in range(z.shape[0] - 1, -1, -1):
            x1, x2, x3, choice = get(trail[0], step), get(trail[1], step), get(trail[2], step), get(trail[3], step)
            pmdi, waits = get(trail[4], step), choice == _UNDECIDED
            switched = where((path == _DRY) & (x2 == 0.0), _WET, where((path == _WET) & (x1 == 0.0), _DRY, path))
            path = where(waits, switched, choice)
            pdsi = where(path == _WET, x1, where(path == _DRY, x2, where(x3 == 0.0, pmdi, x3)))
            pdsi = where(~waits & (x3 != 0.0), x3, pdsi) + 0.0 * pmdi
            store(indices[0], step, column, pdsi)
            store(indices[1], step, column, where(x3 == 0.0, pdsi, x3 + 0.0 * pmdi))
            store(indices[2], step, column, pmdi)
            open_ = (path == _UNDECIDED) & (pmdi == pmdi)
            store(flags, step, column, get(trail[5], step) + where(open_, bits.PROVISIONAL_INPUT, 0.0))


@routine
def _from_the_end(values: np.ndarray, count: int, rank: int, sign: float, kept: np.ndarray) -> float:
    """The rank-th largest of the values times `sign`, from 1."""
    kept[:rank] = -np.inf
    for value in values[:count]:
        at = rank - 1
        if sign * value > kept[at]:
            while at > 0 and sign * value > kept[at - 1]:
                kept[at], at = kept[at - 1], at - 1
            kept[at] = sign * value
    return sign * kept[rank - 1]


@routine
def _percentile(values: np.ndarray, count: int, sign: float, kept: np.ndarray) -> float:
    """The 98th or, for a negative sign, the 2nd: the k-th smallest, with k rounded down."""
    rank = count - int(0.98 * count) + 1 if sign > 0 else int(0.02 * count)
    return _from_the_end(values, count, max(min(rank, count), 1), sign, kept) if count else np.nan


@routine
def _present(series: np.ndarray, values: np.ndarray) -> int:
    count = 0
    for value in series:
        if value == value:
            values[count], count = value, count + 1
    return count


@routine
def _extreme_sum(values: np.ndarray, count: int, length: int, sign: float, sums: np.ndarray, kept: np.ndarray) -> float:
    """The driest run of this length; or the wettest that is under 1.25 times the 98th percentile."""
    total, runs = 0.0, count - length + 1
    for step in range(count):
        total += values[step] - (values[step - length] if step >= length else 0.0)
        sums[max(step - length + 1, 0)] = total
    if sign < 0:
        return _from_the_end(sums, runs, 1, sign, kept)
    bound, wettest = 1.25 * _percentile(sums, runs, sign, kept), 0.0
    for total in sums[:runs]:
        if wettest < total and (total < bound or bound < 0):
            wettest = total
    return wettest


@routine
def _duration_line(extremes: np.ndarray, sign: float) -> tuple[float, float]:
    """The longest windows are dropped until the points follow a line, which then goes through the outermost."""
    slope, used = np.nan, len(_WINDOWS)
    for used in range(len(_WINDOWS), 3, -1):
        sx, sy, sxx, syy, sxy = 0.0, 0.0, 0.0, 0.0, 0.0
        for at in range(used):
            x, y = _WINDOWS[at], extremes[at]
            sx, sy, sxx, syy, sxy = sx + x, sy + y, sxx + x * x, syy + y * y, sxy + x * y
        covariance, spread = sxy - sx * sy / used, sxx - sx * sx / used
        slope = covariance / spread
        if sign * covariance >= 0.85 * np.sqrt(spread * (syy - sy * sy / used)):
            break
    intercept = -slope * _WINDOWS[0]
    outermost = 0.0
    for at in range(used):
        if sign * (extremes[at] - slope * _WINDOWS[at]) > outermost:
            intercept = extremes[at] - slope * _WINDOWS[at]
            outermost = sign * intercept
    return slope / (4 * sign), intercept / (4 * sign)


@kernel
def duration_factors(z: np.ndarray, factors: np.ndarray, memory: np.ndarray) -> None:
    """Fill `factors` so that each cell's extreme spells reach 4; NaN where that fails. `memory` is (4, time)."""
    for cell in range(z.shape[1]):
        count = _present(z[:, cell], memory[0])
        for side, sign in enumerate((1.0, -1.0)):
            slope, intercept = np.nan, np.nan
            if count > _WINDOWS[-1]:
                for at, length in enumerate(_WINDOWS):
                    memory[3, at] = _extreme_sum(memory[0], count, length, sign, memory[1], memory[2])
                slope, intercept = _duration_line(memory[3], sign)
            usable = slope > 0 and intercept > 0
            factors[2 * side, cell], factors[2 * side + 1, cell] = (slope, intercept) if usable else (np.nan, np.nan)


@kernel
def extremes(index: np.ndarray, percentiles: np.ndarray, memory: np.ndarray) -> None:
    """Fill `percentiles` (2, cell) with the 2nd and the 98th."""
    for cell in range(index.shape[1]):
        count = _present(index[:, cell], memory[0])
        for side, sign in enumerate((-1.0, 1.0)):
            percentiles[side, cell] = _percentile(memory[0], count, sign, memory[1])
