"""A rule as a lazy array: one task reads some months of raw steps and reduces them to days."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass

import dask.array as da
import numpy as np
import xarray as xr

from gridrought.core.budget import budgeted
from gridrought.core.calendars import Steps
from gridrought.core.screening import convert_and_screen
from gridrought.core.units import SECONDS_PER_DAY
from gridrought.sources.rules import Incomplete, Rule
from gridrought.sources.series import Series

_RAW_VALUES = 2**23  # that a task holds at one time
_VALUES_PER_CHUNK = 2**20
_MONTHS_PER_CHUNK = (1200, 240, 120, 60, 24, 12, 6, 3, 1)  # most divide the years that files come in


@dataclass(frozen=True, eq=False)
class _Task:
    series: Sequence[Series]  # two are the components of a wind
    starts: np.ndarray
    offsets: np.ndarray
    reducers: Sequence[str]
    most_values: int

    def _reduced(self, starts: np.ndarray) -> np.ndarray:
        stamps = (starts[:, None] + self.offsets).ravel()
        values = self.series[0].read(stamps)
        if len(self.series) == 2:
            values = np.hypot(values, self.series[1].read(stamps))
        if self.offsets.size == 1 and len(self.reducers) == 1:
            return values[None]
        values = values.reshape(starts.size, self.offsets.size, *values.shape[1:])
        options = {"sum": {"dtype": np.float64}, "mean": {"dtype": np.float64}}
        return np.array([getattr(values, how)(axis=1, **options.get(how, {})) for how in self.reducers], np.float32)

    def __call__(self) -> np.ndarray:
        first = self.series[0]
        batch = max(1, self.most_values // (self.offsets.size * math.prod(first.cells.shape)))
        parts = [self._reduced(self.starts[at : at + batch]) for at in range(0, self.starts.size, batch)]
        block = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        if self.reducers[0] == "sum" and self.offsets.size > 1 and first.pieces:  # possible hours, an impossible day
            origin = f"The daily total of {first.fields[0]}"
            block = convert_and_screen(block, first.name, 1, 0, origin, lambda i: first.cells.place(i[2:]), first.high)
        return block


def axis_of(rule: Rule) -> Steps:
    """From the first complete day or month to the last that the files touch."""
    series, stamps = rule.series, rule.series.stamps()
    days = np.unique((stamps - (rule.offsets[-1] == SECONDS_PER_DAY)) // SECONDS_PER_DAY)
    complete = np.isin(days[:, None] * SECONDS_PER_DAY + rule.offsets, stamps).all(axis=1)
    if not complete.any():
        raise Incomplete(f"{series.fields[0]} covers no whole day. A day of accumulations ends at the next 00 UTC.")
    return Steps("day", series.calendar, days[complete.argmax() :]).as_steps(rule.freq)


def coverage(rule: Rule, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """For each step, whether the files hold all of it, and whether any of that is provisional."""
    needed = steps.first_days[:, None] * SECONDS_PER_DAY + rule.offsets
    held, final = (np.isin(needed, rule.series.stamps(kind)) for kind in (None, False))
    return np.asarray(held.all(axis=1)), np.asarray((held & ~final).any(axis=1))


def stream(rules: Sequence[Rule], steps: Steps, reducers: Sequence[str]) -> list[xr.DataArray]:
    """One array for each reducer; they share their reads."""
    rule, cells = rules[0], rules[0].series.cells
    per_month = math.prod(cells.shape) * (31 if steps.freq == "day" else 1)
    most_values = budgeted(_RAW_VALUES)
    budget = min(budgeted(_VALUES_PER_CHUNK), 2 * most_values // rule.offsets.size)
    months = next((count for count in _MONTHS_PER_CHUNK if count * per_month <= budget), 1)
    groups = np.split(steps.first_days * SECONDS_PER_DAY, np.flatnonzero(np.diff(steps.months // months)) + 1)
    name, graph = f"read-{rule.series.name}-{uuid.uuid4().hex}", {}
    for number, starts in enumerate(groups):
        needed = [each.series.between(starts[0], starts[-1] + rule.offsets[-1]) for each in rules]
        graph[(name, 0, number, *[0] * len(cells.shape))] = (
            _Task(needed, starts, rule.offsets, reducers, most_values),
        )
    chunks = ((len(reducers),), tuple(starts.size for starts in groups), *((size,) for size in cells.shape))
    array = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), np.float32))
    coords = {"time": steps.coordinate(), **cells.coords()}
    return [xr.DataArray(array[position], coords, ("time", *cells.dims)) for position in range(len(reducers))]
