"""Weighted sums of several indices, (input, time, cell): principal components, and entropy."""

import numpy as np

from gridrought.kernels.jit import inline, kernel, routine
from gridrought.kernels.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    at_least,
    at_most,
    fma,
    get,
    load,
    put,
    splat,
    sqrt,
    store,
    where,
)
from gridrought.kernels.special import log

NO_SPREAD = 1e-6  # an index that varies less is constant
_MOST_SWEEPS = 30


@inline
def _absence(inputs: np.ndarray, step: int, column: int) -> Lanes:
    """0 where all inputs are there, and NaN elsewhere."""
    total = splat(0.0)
    for row in range(inputs.shape[0]):
        total += 0.0 * load(inputs[row], step, column)
    return total


@inline
def _rotate(first: np.ndarray, i: int, second: np.ndarray, j: int, cosine: Lanes, sine: Lanes) -> None:
    a, b = get(first, i), get(second, j)
    put(first, i, cosine * a - sine * b)
    put(second, j, sine * a + cosine * b)


@routine
def _eigenvectors(matrix: np.ndarray, vectors: np.ndarray) -> None:
    """Jacobi's rotations. `vectors[c]` ends as the eigenvector of `matrix[c, c]`, the largest first."""
    size = matrix.shape[0]
    for i in range(size):
        for j in range(size):
            put(vectors[i], j, splat(1.0 if i == j else 0.0))
    for _ in range(_MOST_SWEEPS):
        done = True
        for i in range(size):
            for j in range(i + 1, size):
                off = get(matrix[i], j)
                turns = abs(off) > 1e-13  # the other lanes get a rotation that changes no digit
                if not any_lane(turns):
                    continue
                done, ratio = False, (get(matrix[j], j) - get(matrix[i], i)) / (2.0 * off)
                tangent = where(turns, where(ratio < 0.0, -1.0, 1.0) / (abs(ratio) + sqrt(fma(ratio, ratio, 1.0))), 0.0)
                cosine = 1.0 / sqrt(fma(tangent, tangent, 1.0))
                for k in range(size):
                    _rotate(matrix[k], i, matrix[k], j, cosine, tangent * cosine)
                for k in range(size):
                    _rotate(matrix[i], k, matrix[j], k, cosine, tangent * cosine)
                    _rotate(vectors[i], k, vectors[j], k, cosine, tangent * cosine)
        if done:
            break
    for i in range(size):
        for j in range(i + 1, size):
            first, second = get(matrix[i], i), get(matrix[j], j)
            put(matrix[i], i, at_least(first, second))
            put(matrix[j], j, at_most(first, second))
            for k in range(size):
                a, b = get(vectors[i], k), get(vectors[j], k)
                put(vectors[i], k, where(second > first, b, a))
                put(vectors[j], k, where(second > first, a, b))


@routine
def _correlations(inputs: np.ndarray, steps: np.ndarray, column: int, matrix: np.ndarray, moments: np.ndarray) -> Lanes:
    """Leave the means and the inverse deviations in `moments`; the latter is 0 for a constant. Gives the size."""
    count, size = inputs.shape[0], splat(0.0)
    means, inverses, centred = moments[0], moments[1], moments[2]
    for i in range(count):
        put(means, i, splat(0.0))
        for j in range(count):
            put(matrix[i], j, splat(0.0))
    for step in steps:
        whole = _absence(inputs, step, column) == 0.0
        size += where(whole, 1.0, 0.0)
        for i in range(count):
            put(means, i, get(means, i) + where(whole, load(inputs[i], step, column), 0.0))
    for i in range(count):
        put(means, i, get(means, i) / size)
    for step in steps:
        whole = _absence(inputs, step, column) == 0.0
        for i in range(count):
            put(centred, i, where(whole, load(inputs[i], step, column) - get(means, i), 0.0))
            for j in range(i + 1):
                put(matrix[i], j, fma(get(centred, i), get(centred, j), get(matrix[i], j)))
    for i in range(count):
        deviation = sqrt(get(matrix[i], i) / size)
        put(inverses, i, where(deviation > NO_SPREAD, 1.0 / deviation, 0.0))
        for j in range(i + 1):
            correlation = get(matrix[i], j) * get(inverses, i) * get(inverses, j) / at_least(size, 1.0)
            put(matrix[i], j, correlation)
            put(matrix[j], i, correlation)
    return size


@kernel
def principal_components(
    inputs: np.ndarray,
    steps: np.ndarray,
    starts: np.ndarray,
    summed: int,
    terms: np.ndarray,
    loadings: np.ndarray,
    memory: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """For each season, whose steps are steps[starts[s]:starts[s + 1]], the first `summed` components by their shares.

    Fills `terms` (3, season, input, cell) with the means, the weights of the departures from them, and the
    components' shares of variance; and `loadings` (season, component, input, cell). `memory` is scratch (3, rows,
    rows).
    """
    count = inputs.shape[0]
    matrix, vectors, moments = memory[0, :count], memory[1, :count], memory[2]
    for column in range(start, stop, WIDTH):
        for season in range(starts.size - 1):
            size = _correlations(inputs, steps[starts[season] : starts[season + 1]], column, matrix, moments)
            _eigenvectors(matrix, vectors)
            total, absent, weights = splat(0.0), where(size > 0.0, 0.0, np.nan), moments[2]
            for i in range(count):
                total += get(matrix[i], i)
                put(weights, i, splat(0.0))
            for component in range(count):
                share, lean = at_least(get(matrix[component], component), 0.0) / at_least(total, 1.0), splat(0.0)
                for i in range(count):
                    lean += get(vectors[component], i)
                # Loadings that sum to 0, as the second of two inputs' always do, have no wet side: they are left out.
                weight = where(abs(lean) > 1e-7, share, 0.0) if component < summed else splat(0.0)
                for i in range(count):
                    loading = where(lean < 0.0, -1.0, 1.0) * get(vectors[component], i)
                    put(weights, i, fma(weight, loading, get(weights, i)))
                    store(loadings[season, component], i, column, loading + absent)
                store(terms[2, season], component, column, share + absent)
            for i in range(count):
                store(terms[0, season], i, column, get(moments[0], i))
                store(terms[1, season], i, column, get(weights, i) * get(moments[1], i) + absent)


@kernel
def weighted_sum(
    inputs: np.ndarray, seasons: np.ndarray, means: np.ndarray, weights: np.ndarray, sums: np.ndarray
) -> None:
    """Fill `sums` (time, cell), from `means` and `weights` (season, input, cell)."""
    for step, season in enumerate(seasons):
        for column in range(0, inputs.shape[2], WIDTH):
            total = splat(0.0)
            for i in range(inputs.shape[0]):
                departure = load(inputs[i], step, column) - load(means[season], i, column)
                total = fma(departure, load(weights[season], i, column), total)
            store(sums, step, column, total)


@kernel
def divergences(inputs: np.ndarray, steps: np.ndarray, result: np.ndarray, whole: np.ndarray) -> None:
    """Fill `result` (input, cell) with 1 less the entropy of each input, scaled to 0..1; `whole` is scratch (steps)."""
    for column in range(0, inputs.shape[2], WIDTH):
        size = splat(0.0)
        for row, step in enumerate(steps):
            put(whole, row, _absence(inputs, step, column))
            size += where(get(whole, row) == 0.0, 1.0, 0.0)
        for i in range(inputs.shape[0]):
            least, most, total, weighted = splat(np.inf), splat(-np.inf), splat(0.0), splat(0.0)
            for row, step in enumerate(steps):
                x = load(inputs[i], step, column) + get(whole, row)
                least, most = at_most(least, x), at_least(most, x)
            for row, step in enumerate(steps):
                x = load(inputs[i], step, column) + get(whole, row) - least  # the shares do not depend on the range
                total, weighted = total + where(x > 0.0, x, 0.0), weighted + where(x > 0.0, x * log(x), 0.0)
            entropy = (log(total) - weighted / total) / log(size)
            store(result, i, column, where(most - least > NO_SPREAD, 1.0 - entropy, 0.0))
