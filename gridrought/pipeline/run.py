"""The run: stream the raw files into a small store, then work through blocks of cells with time whole."""

import contextlib
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeAlias

import dask
import xarray as xr

from gridrought.core.errors import GridroughtWarning, warn
from gridrought.outputs.dataset import describe, open_zarr, write_netcdf, write_zarr
from gridrought.outputs.folder import ATLAS, STEMS, WORKBOOK, ZONES_FILE, OutputFolder, claim
from gridrought.outputs.tables import write_workbook
from gridrought.pipeline.analyses import write_analyses
from gridrought.pipeline.extras import write_extras
from gridrought.pipeline.loading import load
from gridrought.pipeline.plan import Plan, make_plan
from gridrought.pipeline.products import write_products
from gridrought.pipeline.record import describe_run
from gridrought.pipeline.reporting import save_zones, write_report
from gridrought.pipeline.results import check_rain, results_of, with_late_results, write_comparison, write_fits
from gridrought.pipeline.station_results import station_attrs, write_station_tables
from gridrought.pipeline.storage_results import with_storage_results, write_storage_products
from gridrought.pipeline.stores import through_store
from gridrought.pipeline.yaml_files import Document

# Enters a stage by its name, and gives a function that takes the share of it that is done.
Progress: TypeAlias = Callable[[str], AbstractContextManager[Callable[[float], None]]]


@contextlib.contextmanager
def silent(stage: str) -> Iterator[Callable[[float], None]]:
    yield lambda share: None


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather our warnings, each once, from all threads. Those of other libraries pass through."""
    messages: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def gather(message: Any, category: type[Warning], *details: Any) -> None:
            if category is not GridroughtWarning:
                show(message, category, *details)
            elif str(message) not in messages:
                messages.append(str(message))

        warnings.simplefilter("always", GridroughtWarning)
        warnings.showwarning = gather  # type: ignore[assignment]
        yield messages


def _first_pass(
    plan: Plan, folder: OutputFolder, progress: Progress
) -> tuple[dict[Any, xr.Dataset], xr.Dataset | None]:
    """The clean datasets by their time step, and E0's drivers."""
    settings, drivers = plan.pipeline.e0, plan.drivers
    if drivers is not None and (settings.method == "thornthwaite" or settings.compare or settings.attribution):
        with progress("Reading the drivers of E0"):  # these need each cell's whole record
            drivers = through_store({"drivers": drivers}, folder.work, len(drivers))["drivers"]
    if not plan.needs.wanted:
        return {}, None
    with progress("Reading the input"):
        scales = max([job.index.layers * len(job.options.get("scale", [None])) for job in plan.needs.jobs], default=1)
        clean = through_store({str(freq): ds for freq, ds in plan.clean_datasets(drivers).items()}, folder.work, scales)
        if rain := [clean[freq]["pr"] for freq in ("month", "day") if "pr" in clean.get(freq, ())]:
            check_rain(rain[0])
    return clean, drivers


def _execute(plan: Plan, folder: OutputFolder, progress: Progress) -> dict[Path, xr.Dataset]:
    pipeline, region, formats = plan.pipeline, plan.inputs.region, plan.pipeline.outputs.formats
    folder.synthetic = "synthetic" in plan.inputs.survey.about(plan.read)
    clean, drivers = _first_pass(plan, folder, progress)
    storage = None
    if plan.storage is not None:
        with progress("Reading water storage"):
            storage = through_store({"storage": plan.storage}, folder.work, 4)["storage"]
    with progress("Computing indices"):
        lazy = {freq: results_of(plan, freq, clean, drivers) for freq in plan.needs.stored}
        if storage is not None:
            lazy["month"] = with_storage_results(plan, storage, lazy.get("month"))
        if plan.needs.late_jobs:
            lazy["month"] = with_late_results(plan, lazy["month"])
        about = plan.inputs.survey.about(plan.read) | ({"region": region.name} if region and region.name else {})
        about |= station_attrs(plan)
        stores = {
            folder.stage(f"{stem}.zarr"): lazy[freq] for freq, stem in zip(sorted(lazy)[::-1], STEMS, strict=False)
        }
        dask.compute(*(write_zarr(describe(dataset, pipeline.title, about), path) for path, dataset in stores.items()))
    stored = {path: open_zarr(path) for path in stores}
    if storage is not None:
        with progress("Mapping water storage"):
            write_storage_products(plan, storage, next(iter(stored.values())), folder)
    if plan.pipeline.outputs.rain_needed or plan.needs.late_jobs or "jdi" in pipeline.index_options():
        with progress("Deriving maps and tables"):
            write_extras(plan, next(iter(stored.values())), folder)
    if plan.stations:
        with progress("Writing the stations' tables"):
            write_station_tables(plan, list(stored.values()), folder)
    if drivers is not None and pipeline.e0.compare:
        with progress("Comparing E0 methods"):
            write_comparison(plan, drivers, folder)
    if plan.zones or pipeline.analyses.steps():
        with progress("Analysing"):
            write_analyses(plan, next(iter(stored.values())), folder)
    if "excel" in formats and folder.tables:
        with progress("Writing the workbook"):
            write_workbook(folder.tables, folder.stage(WORKBOOK))
    if "fits" in formats:
        with progress("Saving fits"):
            write_fits(plan, clean, drivers, next(iter(stored.values())), folder)
    if "netcdf" in formats:
        with progress("Writing NetCDF"):
            for path, dataset in stored.items():
                write_netcdf(dataset, path.with_suffix(".nc"))
    with progress("Writing maps and GIS layers") as advance:
        write_products(list(stored.values()), plan, folder, advance)
    if plan.zones:
        save_zones(plan.zones, folder.stage(ZONES_FILE))
    return stored


def run_pipeline(document: Document, base: Path | None, out: Path | None, progress: Progress = silent) -> Path:
    """Check, run and publish. Relative paths start at `base`; `out` overrides the output folder."""
    with collected_warnings() as messages:
        with progress("Checking settings and input"):
            plan = make_plan(load(document, base, out))
        with claim(Path(plan.pipeline.outputs.folder or "")) as folder:
            stored = _execute(plan, folder, progress)
            with progress("Recording the run"):
                if old := folder.leftovers():
                    warn(f"{len(old)} map(s) from earlier results were left as they are, such as {old[0]}.")
                record = {**describe_run(plan), "warnings": messages}
            if "report" in plan.pipeline.outputs.formats:
                with progress("Writing the atlas"):
                    write_report(folder.staging, list(stored.values()), record, folder.stage(ATLAS))
            for path in () if "zarr" in plan.pipeline.outputs.formats else stored:
                shutil.rmtree(path)
            folder.publish(record)
    return folder.path
