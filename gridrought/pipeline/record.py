"""run.json: what was run, on what, with which software, and what to beware of."""

import datetime
import hashlib
import importlib.metadata
import platform
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from gridrought import __version__
from gridrought.core.blocks import available_threads
from gridrought.outputs.dataset import OUTPUT_FORMAT
from gridrought.pipeline.plan import Plan
from gridrought.sources.locations import Location, find_inputs, is_url

_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "xarray", "dask", "zarr", "netCDF4", "cfgrib", "rasterio")


def _fingerprint(location: Location) -> dict[str, Any]:
    if is_url(location.address) and ".zarr" in location.address:
        return {"path": str(location), "size": None, "sha256": None}  # a cloud store may be petabytes
    path = location.local()
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    digest = hashlib.sha256()
    for file in files:
        digest.update(b"" if file == path else file.relative_to(path).as_posix().encode())
        with file.open("rb") as content:
            hashlib.file_digest(content, lambda: digest)
    return {"path": str(location), "size": sum(file.stat().st_size for file in files), "sha256": digest.hexdigest()}


def describe_run(plan: Plan) -> dict[str, Any]:
    """All but the warnings and the list of outputs, which are known last."""
    records = {name: plan.inputs.survey.records[name] for name in plan.read}
    files = dict.fromkeys(file.outer for record in records.values() for file in record.files)
    if (dem := plan.pipeline.stations.gridding.dem) and any(each.gridder for each in plan.stations):
        files |= dict.fromkeys(find_inputs(dem, any_file=True))
    with ThreadPoolExecutor(available_threads()) as pool:
        inputs = list(pool.map(_fingerprint, files))
    settings: dict[str, Any] = plan.pipeline.model_dump(mode="json", exclude={"catalogs", "indices", "analyses"}) | {
        "indices": plan.pipeline.index_options(),
        "analyses": {name: step.model_dump(mode="json") for name, step in plan.pipeline.analyses.steps().items()},
    }
    for entry in settings["inputs"]:
        entry |= {key: [str(Location(path)) for path in entry[key]] for key in ("paths", "metadata") if entry[key]}
    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {
        "gridrought_format": OUTPUT_FORMAT,
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "synthetic": "synthetic" in plan.inputs.survey.about(plan.read),
        "settings": settings,
        "variables": {name: record.words for name, record in records.items()},
        "inputs": inputs,
        "versions": {"gridrought": __version__, "python": platform.python_version(), **versions},
    }
