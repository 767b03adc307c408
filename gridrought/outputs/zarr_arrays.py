"""The large arrays of a Zarr store, written chunk by chunk by the tasks that make them.

xarray and zarr write all else. Through them each array costs several milliseconds before its first value, and each
chunk a trip through an event loop, which together are most of an update.
"""

import functools
import json
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import Blosc
from xarray.backends.zarr import encode_zarr_attr_value

_CODEC = Blosc("lz4", 5, Blosc.SHUFFLE)  # zarr's own default


def is_plain(variable: xr.Variable) -> bool:
    """Lazy numbers, in the even chunks that the format asks for."""
    even = all(len(set(sizes[:-1])) <= 1 and sizes[-1] <= sizes[0] for sizes in variable.chunks or ())
    return bool(variable.chunks) and variable.dtype.kind in "if" and variable.dtype.isnative and even


def _write_chunk(
    folder: Path, shape: tuple[int, ...], dtype: Any, place: tuple[int, ...], block: np.ndarray
) -> np.ndarray:
    if block.shape != shape:  # a chunk at the edge is stored whole
        block = np.pad(block, [(0, whole - size) for whole, size in zip(shape, block.shape, strict=True)])
    partial = folder / f"{uuid.uuid4().hex}.partial"  # a worker that was given up on may still write the same chunk
    partial.write_bytes(_CODEC.encode(np.ascontiguousarray(block, dtype)))
    partial.replace(folder / ".".join(map(str, place)))
    return np.ones((1,) * block.ndim, bool)


def add_arrays(store: Path, arrays: dict[str, xr.Variable]) -> list[Any]:
    """Describe them in a consolidated store of format 2 now, and give the tasks that write their values."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    summary, writes = json.loads((store / ".zmetadata").read_text(encoding="utf-8")), []
    for name, variable in arrays.items():
        data, shape = variable.data, variable.data.chunksize
        layout = {"zarr_format": 2, "shape": data.shape, "chunks": shape, "dtype": data.dtype.str, "order": "C"}
        layout |= {
            "fill_value": "NaN" if data.dtype.kind == "f" else None,
            "compressor": _CODEC.get_config(),
            "filters": None,
        }
        attrs = {key: encode_zarr_attr_value(value) for key, value in variable.attrs.items()}
        (store / name).mkdir()
        for file, content in ((".zarray", layout), (".zattrs", attrs | {"_ARRAY_DIMENSIONS": variable.dims})):
            (store / name / file).write_text(json.dumps(content), encoding="utf-8")
            summary["metadata"][f"{name}/{file}"] = content
        label, write = f"write-{uuid.uuid4().hex}", functools.partial(_write_chunk, store / name, shape, data.dtype)
        tasks: dict[Any, Any] = {
            (label, *place): (functools.partial(write, place), (data.name, *place))
            for place in np.ndindex(data.numblocks)
        }
        graph = HighLevelGraph.from_collections(label, tasks, [data])
        writes.append(
            da.Array(graph, label, [(1,) * count for count in data.numblocks], meta=np.empty((0,) * data.ndim, bool))
        )
    (store / ".zmetadata").write_text(json.dumps(summary), encoding="utf-8")
    return writes
