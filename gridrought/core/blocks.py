"""The one bridge from xarray to kernels.

A block function gets C-ordered arrays whose last axis is the cells, however many dimensions those
had, and a `threads` argument: all cores for arrays in memory, and one under dask, which has its own.
"""

import functools
import itertools
import math
import os
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import dask
import numpy as np
import xarray as xr

from gridrought.core.errors import InputError, warn

Function = TypeVar("Function")

_LEAST_WORK_PER_THREAD = 50_000  # values; less is done before a thread has started


@dataclass(frozen=True)
class Output:
    dims: Mapping[str, int]  # those before the cells
    dtype: Any = np.float32


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(dask.config.get("num_workers", None) or cores)


def share_out(work: Callable[[int, int], None], items: int, values: int, threads: int, *, grain: int = 1) -> None:
    """Call work(start, stop) over range(items), cut at multiples of `grain`, on up to `threads` threads.

    A thread takes the next part when it is free, because neither cores nor cells are equally quick.
    """
    groups = math.ceil(items / grain)
    threads = min(threads, groups, values // _LEAST_WORK_PER_THREAD)
    if threads <= 1:
        work(0, items)
        return
    edges = [0]
    while (left := groups - edges[-1]) > 0:  # ever smaller, so that few parts are needed and all threads end together
        edges.append(edges[-1] + min(left, max(left // (2 * threads), groups // (16 * threads), 1)))
    parts = deque(itertools.pairwise(min(items, edge * grain) for edge in edges))

    def take_parts() -> None:
        try:
            while True:
                try:
                    part = parts.popleft()
                except IndexError:
                    return
                work(*part)
        finally:
            parts.clear()  # after an error or Ctrl-C, the others stop too

    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(take_parts) for _ in range(threads - 1)]
        take_parts()
    for other in others:
        other.result()


def unhashed(function: Function) -> Function:
    """Dask names a task by pickling its function twice, which for a closure takes longer than many tasks do."""
    function.__dask_tokenize__ = functools.partial(str, uuid.uuid4().hex)  # type: ignore[attr-defined]
    return function


def require_array(data: object, name: str) -> xr.DataArray:
    if not isinstance(data, xr.DataArray):
        hint = f"Pass one variable, such as ds.{name}." if isinstance(data, xr.Dataset) else "Wrap it in one."
        raise InputError(f"{name} must be an xarray.DataArray with a time dimension, not {type(data).__name__}. {hint}")
    return data


def warn_of_other_place(first: xr.DataArray | xr.Dataset, second: xr.DataArray, names: str) -> None:
    """Single cells have no axis to compare. Pairing two places may be meant, so it is not refused."""
    for key in ("station", "lat", "lon"):
        pair = [each.coords[key].item() for each in (first, second) if key in each.coords and each[key].ndim == 0]
        if len(pair) == 2 and pair[0] != pair[1]:
            warn(f"{names} are for different places: {key} {pair[0]} and {pair[1]}.")


def require_aligned(arrays: Mapping[str, xr.DataArray]) -> None:
    """Refuse inputs on different grids or periods, which xarray would join in silence."""
    (first_name, first), *others = arrays.items()
    for name, other in others:
        if set(first.dims) != set(other.dims):
            raise InputError(f"{first_name} has dimensions {first.dims}, {name} has {other.dims}. They must match.")
        warn_of_other_place(first, other, f"{first_name} and {name}")
        for dim in first.dims:
            a, b = first.get_index(dim), other.get_index(dim)
            if not a.equals(b):
                raise InputError(
                    f"{first_name} and {name} differ along {dim!r}: {a.size} values from {a[0]} to {a[-1]}, against "
                    f"{b.size} from {b[0]} to {b[-1]}. Read them in one call to open_climate, or cut both to "
                    "what they share."
                )


def _as_table(block: np.ndarray, leading: int, cells: tuple[int, ...]) -> np.ndarray:
    """(*cells, *leading) to (*leading, cell). Absent cell dimensions come with length 1, or not at all."""
    block = np.broadcast_to(block, cells + block.shape[block.ndim - leading :])
    block = np.moveaxis(block, range(len(cells), block.ndim), range(leading))
    table = np.ascontiguousarray(block).reshape(*block.shape[:leading], math.prod(cells))
    table.flags.writeable = False  # also keeps numba to one signature
    return table


def map_series(
    function: Callable[..., Sequence[np.ndarray]],
    inputs: Sequence[xr.Variable],
    cell_dims: Sequence[Hashable],
    outputs: Sequence[Output],
) -> list[xr.Variable]:
    """Apply `function` to blocks of cells, with time and every other leading dimension whole."""
    leading = [[dim for dim in variable.dims if dim not in cell_dims] for variable in inputs]
    lazy = any(variable.chunks is not None for variable in inputs)

    @unhashed
    def on_block(*blocks: np.ndarray) -> Any:
        cells = np.broadcast_shapes(*(b.shape[: b.ndim - len(d)] for b, d in zip(blocks, leading, strict=True)))
        tables = [_as_table(block, len(dims), cells) for block, dims in zip(blocks, leading, strict=True)]
        results = [
            np.moveaxis(table.reshape(table.shape[:-1] + cells), range(table.ndim - 1), range(1 - table.ndim, 0))
            for table in function(*tables, threads=1 if lazy else available_threads())
        ]
        return tuple(results) if len(results) > 1 else results[0]

    prepared = []
    for variable, dims in zip(inputs, leading, strict=True):
        if any(len(variable.chunksizes.get(dim, ())) > 1 for dim in dims):
            variable = variable.chunk({dim: -1 if dim in dims else "auto" for dim in variable.dims})
        prepared.append(variable.transpose(*dims, *(dim for dim in cell_dims if dim in variable.dims)))
    sizes = {dim: size for output in outputs for dim, size in output.dims.items()}
    results = xr.apply_ufunc(
        on_block,
        *prepared,
        input_core_dims=leading,
        output_core_dims=[list(output.dims) for output in outputs],
        dask="parallelized",
        output_dtypes=[output.dtype for output in outputs],
        dask_gufunc_kwargs={"output_sizes": sizes, "allow_rechunk": True},
        keep_attrs=False,
    )
    results = results if len(outputs) > 1 else [results]
    return [result.transpose(*output.dims, *cell_dims) for result, output in zip(results, outputs, strict=True)]


def map_steps(
    function: Callable[..., np.ndarray],
    fields: Mapping[str, xr.Variable],
    per_step: Mapping[str, np.ndarray],
    cell_dims: Sequence[Hashable],
) -> xr.Variable:
    """Apply `function` to blocks cut along time as well. It returns one float32 (time, cell) table.

    A field without time comes as a table of one row; `per_step` arrays come cut to the block.
    """
    lazy = any(variable.chunks is not None for variable in fields.values())
    variables = [*fields.values(), *(xr.Variable("time", values) for values in per_step.values())]
    order = ["time", *cell_dims]

    @unhashed
    def on_block(*blocks: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(*(block.shape for block in blocks))
        tables = {
            name: _as_table(np.moveaxis(block, 0, -1), 1, shape[1:])
            for name, block in zip(fields, blocks, strict=False)
        }
        series = {name: block.reshape(-1) for name, block in zip(per_step, blocks[len(fields) :], strict=True)}
        return function(tables, **series, threads=1 if lazy else available_threads()).reshape(shape)

    def expanded(variable: xr.Variable) -> Any:
        present = variable.transpose(*(dim for dim in order if dim in variable.dims))
        return present.data[tuple(slice(None) if dim in variable.dims else None for dim in order)]

    arrays = [expanded(variable) for variable in variables]
    if not lazy:
        return xr.Variable(order, on_block(*map(np.asarray, arrays)))
    import dask.array as da

    axes = tuple(range(len(order)))
    pairs = [item for array in arrays for item in (da.asarray(array), axes)]
    meta = np.empty((0,) * len(order), np.float32)
    return xr.Variable(order, da.blockwise(on_block, axes, *pairs, meta=meta, align_arrays=True))
