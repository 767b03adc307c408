"""Drought events: their list, their summary for each cell, and how much earlier one index shows them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridrought.analysis.series import FLAGS, Grouping, flag_attrs, frame_of, groups_of, per_cell, title_of
from gridrought.core.errors import InputError, choose
from gridrought.indices.monthly import Frame, aligned
from gridrought.indices.registry import dry_sign, index_of
from gridrought.kernels import runs as kernels

Rule: TypeAlias = Literal["mckee", "mckee-backdated", "threshold", "persistent"]

FEW_EVENTS = 10
_VALUES_AT_ONCE = 2**24


class Runs(NamedTuple):
    """Cell after cell, in the order of time, on the gapless axis and with low as dry."""

    cell: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    severity: np.ndarray
    peak: np.ndarray
    cut_before: np.ndarray
    cut_after: np.ndarray

    @property
    def cut(self) -> np.ndarray:
        return (self.cut_before | self.cut_after) > 0

    def under_way(self, table: np.ndarray) -> np.ndarray:
        """Whether each has not ended by its cell's last step, which must have data."""
        missing_after = np.cumsum(np.isnan(table)[::-1], axis=0)[::-1]
        return (self.cut_after > 0) & (missing_after[self.start, self.cell] == 0)


class Finder:
    rule: kernels.Rule
    words: str

    def __init__(self, index: xr.DataArray, rule: Rule, level: float | None) -> None:
        choose("rule", rule, dict.fromkeys(("mckee", "mckee-backdated", "threshold", "persistent")))
        entry, self.sign = index_of(index), -dry_sign(index)
        normal, mckee = entry.drought_from if entry else 0.0, rule.startswith("mckee")
        if entry and entry.classes is None and mckee:
            raise InputError(
                f"{entry.title} is a share from 0 to 1, and McKee's rule needs a normal score. Use rule='threshold'."
            )
        if level is None:
            persistent = -1.0 if entry and entry.classes == "palmer" else -0.5
            level = -1.0 if mckee else persistent if rule == "persistent" and not normal else normal
        if not isinstance(level, Real) or not np.isfinite(float(level)):
            raise InputError(f"level is a number; got {level!r}.")
        turned = -abs(level) if self.sign < 0 else float(level)
        if mckee and turned >= 0:
            raise InputError(f"McKee's rule starts a drought below 0; got level {level!r}. Or use rule='threshold'.")
        self.rule = kernels.Rule(
            float(turned),
            0.0 if mckee else float(turned),
            3 if rule == "persistent" else 1,
            mckee,
            rule.endswith("dated"),
        )
        self.words = f"{rule}, level {turned * self.sign:g}"

    def __call__(self, table: np.ndarray) -> Runs:
        found = np.empty(((len(table) + 1) // 2 * table.shape[1], len(kernels.FIELDS)))
        table = (table if self.sign > 0 else -table).view()
        table.flags.writeable = False
        found = found[: kernels.find_runs(table, self.rule, found, np.empty(len(table)))].T
        return Runs(
            *(
                row if name in ("severity", "peak") else row.astype(np.int64)
                for name, row in zip(kernels.FIELDS, found, strict=True)
            )
        )


def rule_of(index: xr.DataArray, stated: Mapping[str, Any], name: str | None = None) -> dict[str, Any]:
    """What a pipeline's step states, if it is about this result; and else the rule of the index's own study."""
    entry, stated = index_of(index), stated if name is None or name in (stated.get("of") or [name]) else {}
    return {"rule": stated.get("rule") or (entry.event_rule if entry else "mckee"), "level": stated.get("level")}


def _all_runs(frame: Frame, index: xr.DataArray, finder: Finder) -> tuple[Runs, np.ndarray]:
    """A lazy index is read a slab at a time."""
    data, parts, cells = index.variable.transpose("time", *frame.cells), [], 0
    slabs = (
        np.array_split(np.arange(data.shape[1]), min(data.shape[1], data.size // _VALUES_AT_ONCE + 1))
        if frame.cells
        else []
    )
    for slab in [data[:, rows[0] : rows[-1] + 1] for rows in slabs] or [data]:
        table = frame.table(np.ascontiguousarray(slab.values).reshape(len(slab), -1))
        runs = finder(table)
        parts.append((*runs._replace(cell=runs.cell + cells), runs.under_way(table)))
        cells += table.shape[1]
    *columns, ongoing = map(np.concatenate, zip(*parts, strict=True))
    return Runs(*columns), ongoing


def _as_table(frame: Frame, runs: Runs, ongoing: np.ndarray, sign: int) -> pd.DataFrame:
    index, times, duration = frame.like, frame.axis.coordinate().values, runs.stop - runs.start
    positions = np.unravel_index(runs.cell, [index.sizes[dim] for dim in frame.cells]) if frame.cells else ()
    columns: dict[Any, Any] = {dim: index[dim].values[at] for dim, at in zip(frame.cells, positions, strict=True)}
    columns |= {
        "start": times[runs.start],
        "end": times[runs.stop - 1],
        "duration": duration,
        "severity": runs.severity,
    }
    columns |= {"peak": runs.peak * sign, "intensity": runs.severity / duration, "cut": runs.cut, "ongoing": ongoing}
    table, picked = pd.DataFrame(columns, copy=False), {key: c.item() for key, c in index.coords.items() if not c.ndim}
    # For figures: what the events are of, and where.
    table.attrs = {key: value for key, value in {**index.attrs, **picked}.items() if isinstance(value, str | int)}
    table.attrs["steps"] = f"{frame.axis.unit}s"
    return table


def events(index: xr.DataArray, *, rule: Rule = "mckee", level: float | None = None) -> pd.DataFrame:
    """A row for each drought of each cell: start, end, duration, severity, peak, intensity, cut and ongoing.

    The index's sign is its own, so EDDI needs no care. `end` is the last step in drought, `duration` counts steps, and
    `severity` is the positive sum of the deficit. An event is `cut` if a gap or an end of the record hides part of it.

    Parameters
    ----------
    rule
        "mckee": from the first step at or below -1 until one at or above 0. "mckee-backdated": the same, from the start
        of that negative run. "threshold": while below a level. "persistent": from the first of three steps below a
        level until the first of three that are not.
    level
        In place of -1; of 0 (0.5 for SCDI, 0.55 for SMI); and of -0.5 (-1 for Palmer's classes).
    """
    frame, finder = frame_of(index), Finder(index, rule, level)
    return _as_table(frame, *_all_runs(frame, index, finder), finder.sign)


def event_flags(runs: Runs, slots: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """`slots` holds each run's position among the results, and `observed` the steps with data behind each of those."""
    counts, cut = (np.bincount(slots, weights, observed.size) for weights in (None, runs.cut))
    flags = (
        (counts == 0) * FLAGS["no_events"]
        + (counts < FEW_EVENTS) * FLAGS["few_events"]
        + (cut > 0) * FLAGS["cut_event"]
    )
    return np.where(observed > 0, flags, FLAGS["no_data"])


def event_summary(
    index: xr.DataArray, *, rule: Rule = "mckee", level: float | None = None, by: Grouping = None
) -> xr.Dataset:
    """For each cell: the droughts' `count`, percent `share` of the time, `longest` and `worst`, and a `flag`.

    `worst` is a severity. Without `by` there is also the `age` of the drought under way, in steps. By "decade" or
    "water_year", an event counts where it starts. The other options are those of `events`.
    """
    frame, finder = frame_of(index), Finder(index, rule, level)
    groups, leading = groups_of(frame.axis, by)
    firsts, unit = np.flatnonzero(np.diff(groups, prepend=-1)), f"{frame.axis.unit}s"

    def summarize(table: np.ndarray, threads: int) -> list[np.ndarray]:
        runs, cells = finder(table), table.shape[1]
        observed = np.add.reduceat(~np.isnan(table), firsts, dtype=np.int64).ravel()
        slots, edges = groups[runs.start] * cells + runs.cell, np.zeros((len(table) + 1, cells), np.int8)
        edges[runs.start, runs.cell], edges[runs.stop, runs.cell] = 1, -1
        dry = np.add.reduceat(edges[:-1].cumsum(axis=0, dtype=np.int8), firsts, dtype=np.int64).ravel()
        longest, worst, age = np.zeros((3, observed.size))
        np.maximum.at(longest, slots, (runs.stop - runs.start).astype(float))
        np.maximum.at(worst, slots, runs.severity)
        found = [np.bincount(slots, minlength=observed.size), 100 * dry / observed.clip(min=1), longest, worst]
        if by is None:
            now = runs.under_way(table)
            age[runs.cell[now]] = len(table) - runs.start[now]
            found.append(np.where(np.isnan(table[-1]), np.nan, age))
        return [*(np.where(observed > 0, each, np.nan) for each in found), event_flags(runs, slots, observed)]

    name = title_of(index)
    words = {"count": ("number of droughts", "1"), "share": ("share of time in drought", "percent")}
    words |= {"longest": (f"longest drought, in {unit}", "1"), "worst": ("severity of the worst drought", "1")}
    words |= {"age": (f"age of the present drought, in {unit}", "1")} if by is None else {}
    results: dict[str, Any] = {
        key: {"long_name": text, "units": units, "of": name, "rule": finder.words}
        for key, (text, units) in words.items()
    }
    return per_cell(summarize, frame, [index], results | {"flag": flag_attrs(f"the events of {name}")}, leading)


def lead_times(
    index: xr.DataArray, other: xr.DataArray, *, rule: Rule = "mckee", level: float | None = None
) -> pd.DataFrame:
    """The `events` of `index`, each with its `lead`: how many steps earlier `other` showed it; negative if later.

    That is the first event of `other` that overlaps it, or ends on the step before. Without one, `lead` is missing.
    """
    index, other = aligned({"index": frame_of(index).like, "other": frame_of(other).like}).values()
    frame, finder = frame_of(index), Finder(index, rule, level)
    (own, ongoing), (theirs, _) = _all_runs(frame, index, finder), _all_runs(frame, other, Finder(other, rule, level))
    span = len(frame.axis) + 2
    first = np.searchsorted(theirs.cell * span + theirs.stop, own.cell * span + own.start)
    starts = np.append(theirs.cell * span + theirs.start, np.inf)[first] - own.cell * span
    return _as_table(frame, own, ongoing, finder.sign).assign(
        lead=np.where(starts < own.stop, own.start - starts, np.nan)
    )
