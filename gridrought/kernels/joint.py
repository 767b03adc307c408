"""The empirical copula of twelve scores, and its Kendall distribution (Kao and Govindaraju 2010).

Counting is quadratic in the length of the record, so its inner loop runs over packed float32 rows as vector code.
"""

from typing import NamedTuple

import numpy as np

from gridrought.kernels.jit import inline, kernel, routine

SCALES = 12


class Memory(NamedTuple):
    """One cell's reference months that have all twelve scores."""

    scores: np.ndarray  # (SCALES, month), float32
    counts: np.ndarray  # how many of them each is at or above
    means: np.ndarray
    point: np.ndarray  # the month that is being placed


def joint_memory(months: int) -> Memory:
    return Memory(
        np.empty((SCALES, months), np.float32),
        np.empty(months, np.int32),
        np.empty(months),
        np.empty(SCALES, np.float32),
    )


@inline
def _below(s: np.ndarray, at: int, x: np.ndarray, first: int) -> bool:
    return (s[first, at] <= x[first]) & (s[first + 1, at] <= x[first + 1]) & (s[first + 2, at] <= x[first + 2])


@routine
def _dominated(s: np.ndarray, size: int, x: np.ndarray) -> int:
    count = np.int32(0)
    for at in range(size):
        count = np.int32(
            count + np.int32(_below(s, at, x, 0) & _below(s, at, x, 3) & _below(s, at, x, 6) & _below(s, at, x, 9))
        )
    return count  # type: ignore[return-value]


@inline
def _take(scores: np.ndarray, step: int, cell: int, point: np.ndarray) -> float:
    """Their mean, which is NaN unless all are there."""
    total = 0.0
    for scale in range(SCALES):
        point[scale] = scores[scale, step, cell]
        total += point[scale]
    return total / SCALES


@routine
def _pack(reference: np.ndarray, cell: int, memory: Memory) -> int:
    size = 0
    for step in range(reference.shape[1]):
        memory.means[size] = _take(reference, step, cell, memory.point)
        if memory.means[size] == memory.means[size]:
            for scale in range(SCALES):
                memory.scores[scale, size] = memory.point[scale]
            size += 1
    return size


@kernel
def reference_counts(reference: np.ndarray, counts: np.ndarray, memory: Memory, start: int, stop: int) -> None:
    """Fill `counts` (month, cell): the reference months at or below each in all twelve; 0 where it lacks one."""
    for cell in range(start, stop):
        size = _pack(reference, cell, memory)
        for step in range(reference.shape[1]):
            mean = _take(reference, step, cell, memory.point)
            counts[step, cell] = _dominated(memory.scores, size, memory.point) if mean == mean else 0


@kernel
def kendall_probabilities(
    scores: np.ndarray,
    reference: np.ndarray,
    counts: np.ndarray,
    places: np.ndarray,
    break_ties: bool,
    probabilities: np.ndarray,
    memory: Memory,
    start: int,
    stop: int,
) -> None:
    """Fill `probabilities` (time, cell). `places` holds each step's row in the reference, or -1.

    A month that is not one of the reference joins it, so a new record is finite.
    """
    for cell in range(start, stop):
        size, packed = _pack(reference, cell, memory), 0
        for count in counts[:, cell]:
            if count > 0:
                memory.counts[packed], packed = count, packed + 1
        for step, place in enumerate(places):
            mean = _take(scores, step, cell, memory.point)
            if mean != mean or size == 0:
                probabilities[step, cell] = np.nan
                continue
            member = place >= 0
            for scale in range(SCALES if member else 0):
                member &= reference[scale, place, cell] == memory.point[scale]
            count = np.int32(counts[place, cell] if member else _dominated(memory.scores, size, memory.point) + 1)
            rank, bound = 0, mean if break_ties else np.inf
            for at in range(size):
                rank += (memory.counts[at] < count) | ((memory.counts[at] == count) & (memory.means[at] <= bound))
            probabilities[step, cell] = rank / (size + 1) if member else (rank + 1) / (size + 2)
