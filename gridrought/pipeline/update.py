"""An update: the run again under its saved calibration, reading only the files that are new."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridrought.core.calendars import Steps, months_of, parse_years, steps_of
from gridrought.core.errors import GapWarning, InputError, collecting, raise_together, warn
from gridrought.core.grids import Cells
from gridrought.core.units import SECONDS_PER_DAY
from gridrought.outputs.folder import READINGS, OutputFolder, claim, open_results, read_record, settle
from gridrought.pipeline.cluster import Cluster
from gridrought.pipeline.identity import digest, run_identity, version_of
from gridrought.pipeline.loading import Loaded, apply_settings, as_source, load
from gridrought.pipeline.plan import Plan, make_plan
from gridrought.pipeline.readings import Notes, calendar_of, days_of, is_dated, reading_settings, shifted_stamps
from gridrought.pipeline.record import settings_of
from gridrought.pipeline.run import Earlier, execute
from gridrought.pipeline.schema import Pipeline
from gridrought.pipeline.splicing import joint_axis, of_months
from gridrought.pipeline.stages import Progress, collected_warnings, tell
from gridrought.pipeline.stores import open_stores
from gridrought.pipeline.yaml_files import Document, read_yaml
from gridrought.sources.climate import in_use, scan_files
from gridrought.sources.fields import Field, Scan, Source
from gridrought.sources.locations import Location, find_inputs


class _NotKept(Exception):
    """The kept readings are not those that these settings need."""


def recorded_pipeline(folder: Path) -> Document:
    settle(folder)
    if not (record := read_record(folder)):
        raise InputError(f"{folder} holds no run.json. Give the folder that `compute` or `run` wrote, or its pipeline.")
    return Document(str(folder / "run.json"), record["settings"])


def load_for_update(target: Path, files: Sequence[str], out: Path | None, settings: Sequence[str]) -> Loaded:
    """`target` is an output folder or a pipeline file, and `files` join its input."""
    is_file = target.is_file()
    if out and not is_file:
        raise InputError("An update changes the folder that it is given. Leave --out out, or give the pipeline file.")
    document = read_yaml(target) if is_file else recorded_pipeline(target)
    if not is_file:  # the folder may have come from another machine
        document.content.pop("execution", None)
    apply_settings(document, settings)
    loaded = load(document, target.parent if is_file else None, out if is_file else target)
    if files and len(inputs := loaded.pipeline.inputs) > 1:
        raise InputError(f"This run has {len(inputs)} data sets. Put each new file in the folder of its own.")
    for dataset in loaded.pipeline.inputs if files else ():
        dataset.paths = list(dict.fromkeys([*dataset.paths, *(each.address for each in find_inputs(files))]))
    return loaded


def _with_saved_calibration(pipeline: Pipeline, results: Sequence[xr.Dataset]) -> Pipeline:
    """Where the settings name no years, the whole record was taken: and it is about to grow."""
    used = {
        str(name): data.attrs["calibration"]
        for each in results
        for name, data in each.items()
        if "calibration" in data.attrs
    }
    indices = {}
    for name, options in pipeline.index_options().items():
        own = [f"{name}_{scale}" for scale in options.get("scale", ())] or [name]
        years = next((used[key] for key in own if key in used), None)
        indices[name] = options | ({"calibration": years} if years and options.get("calibration", "") is None else {})
    of_e0 = next((parse_years(used[key]) for key in ("e0", "e0_anomaly") if key in used), None)
    needs_years = not pipeline.calibration and not any(options.get("calibration") for options in indices.values())
    changes = {"indices": type(pipeline.indices).model_validate(indices)} | (
        {"calibration": of_e0} if needs_years else {}
    )
    return pipeline.model_copy(update=changes)


def _present(source: Source, absent: list[str]) -> list[Location]:
    """Old files may have been cleared away."""
    found = []
    for path in source.paths:  # type: ignore[union-attr]
        with collecting(absent):
            found += find_inputs(path)
    return list(dict.fromkeys(found))


def _months(days: Sequence[int], calendar: str) -> set[int]:
    first, last = months_of(np.array(days), calendar)
    return set(range(first, last + 1))


def _whole_months(fields: Sequence[Field], is_monthly: bool, calendar: str) -> set[int]:
    """Those of which one variable's fields have every step."""
    if not fields:
        return set()
    stamps = np.unique(np.concatenate([shifted_stamps(each, is_monthly) for each in fields]))
    months, counts = np.unique(months_of(stamps // SECONDS_PER_DAY, calendar), return_counts=True)
    steps = Steps("month", calendar, months).lengths * np.unique(stamps % SECONDS_PER_DAY).size
    return set(months[is_monthly | (counts == steps)].tolist())


def _scan_news(pipeline: Pipeline, notes: Notes, readings: dict[str, xr.Dataset]) -> tuple[Scan, set[int], bool]:
    """The new files, with those old ones that hold the rest of their months; these months; and whether any is new."""
    calendar, monthly = calendar_of(readings), {name for name, each in notes.variables.items() if each["monthly"]}
    monthly |= {"uas", "vas"} if "sfcWind" in monthly else set()
    scan, old, problems, absent = Scan(), [], list[str](), list[str]()

    def add(source: Source, locations: list[Location]) -> None:
        found = in_use(scan_files(source, locations, problems), source)
        for at, each in enumerate(found.fields):
            if each.name in monthly and each.stamps is not None and each.stamps.size == 1:  # it cannot show its step
                found.fields[at] = replace(each, traits=replace(each.traits, period="month", archive=False))
        scan.add(found)

    for source in map(as_source, pipeline.inputs):
        files = _present(source, absent)
        is_old = [notes.files.get(each.address, {}).get("version") == version_of(each) for each in files]
        old += [(source, each) for each, seen in zip(files, is_old, strict=True) if seen]
        add(source, [each for each, seen in zip(files, is_old, strict=True) if not seen])
    raise_together(problems if scan.files or old else absent)
    used = {name for file in notes.files.values() for name in file["days"]}
    dated, is_news = [each for each in scan.fields if each.name in used and is_dated(each)], bool(scan.files)
    months = {month for each in dated for month in _months(days_of([each], each.name in monthly), calendar)}
    months = months or {int(steps_of(next(iter(readings.values()))).months[-1])}
    whole = {
        name: _whole_months([each for each in dated if each.name == name], name in monthly, calendar) for name in used
    }
    for source, location in old:
        held = notes.files[location.address]["days"].items()
        if any(days is None or (_months(days, calendar) & months) - whole[name] for name, days in held):
            add(source, [location])
    raise_together(problems)
    return scan, months, is_news


def _continued(plan: Plan, notes: Notes, readings: dict[str, xr.Dataset], months: set[int]) -> Plan:
    """The plan for the new files, if they go on where the old ones stop."""
    news, records = plan.readings(), dict(plan.inputs.survey.records)
    if {key: set(each) - {"orog"} for key, each in news.items() if key != "drivers"} != {
        key: set(each) for key, each in readings.items() if key != "drivers"
    } or news.keys() != readings.keys():
        raise _NotKept
    remedy = "Give files of the same kind as before; or `run` again, with all files."
    if set(plan.needs.read) != notes.variables.keys():
        raise InputError(
            f"The new files give {', '.join(plan.needs.read)}, and the old gave {', '.join(notes.variables)}. {remedy}"
        )
    for name, before in notes.variables.items():
        now = records[name]
        for key, value in (("read as", now.words), ("cells", str(Cells.of(now.data)))):
            if value != before[key]:
                raise InputError(
                    f"{now.origin} is not like the earlier input ({key}: {value}, against {before[key]}). {remedy}"
                )
        records[name] = replace(now, title=before["title"], made_up=before["synthetic"] or now.made_up)
    if not all(of_months(each, months).sizes["time"] for each in news.values()):
        raise InputError("The new files complete no day of all variables. Add the others, and update again.")
    return replace(plan, inputs=replace(plan.inputs, survey=replace(plan.inputs.survey, records=records)))


def _settled(pipeline: Pipeline) -> str:
    """All that decides the outputs, beside the input."""
    settings = settings_of(pipeline)
    return digest(settings | {"inputs": None, "execution": None, "outputs": settings["outputs"] | {"folder": None}})


def _plan_from_news(
    loaded: Loaded, before: Pipeline, folder: OutputFolder, record: dict[str, Any]
) -> tuple[Plan, Earlier] | None:
    """None if there is nothing to do."""
    notes = Notes.load(folder.path / READINGS)
    if notes is None or notes.settings != reading_settings(loaded.pipeline):
        raise _NotKept
    readings = open_stores(folder.path / READINGS)
    scan, months, is_news = _scan_news(loaded.pipeline, notes, readings)
    if not is_news and _settled(loaded.pipeline) == _settled(before):
        return None

    def over_all(plan: Plan) -> Plan:
        """Only its shape counts, for the checks."""
        news = _continued(plan, notes, readings, months).readings()
        axes = {key: joint_axis(each, news[key]).coordinate() for key, each in readings.items()}
        stretched = {
            key: each.drop_vars("provisional", errors="ignore").reindex(time=axes[key].values)
            for key, each in readings.items()
        }
        return plan.with_readings({key: each.assign_coords(time=axes[key]) for key, each in stretched.items()})

    with warnings.catch_warnings(action="ignore", category=GapWarning):  # the old readings may fill them
        plan = _continued(make_plan(loaded, scan, over_all), notes, readings, months)
    return plan, Earlier(notes, readings, months, record["inputs"])


def _warn_of_moved_calibration(plan: Plan, steps: Steps, months: set[int]) -> None:
    added = {month // 12 for month in months if month > steps.months[-1]}
    spans = {job.options["calibration"] for job in plan.needs.jobs if job.options.get("calibration")}
    for first, last in (span for span in sorted(spans) if any(span[0] <= year <= span[1] for year in added)):
        warn(
            f"The new months lie within calibration {first}-{last}, so earlier values change too. End it on a "
            f"finished year."
        )


def update(loaded: Loaded, progress: Progress) -> Path | None:
    """The folder, or None if it was up to date."""
    raise_together(loaded.problems)
    path, cluster = Path(loaded.pipeline.outputs.folder or ""), Cluster(loaded.pipeline.execution)
    recorded_pipeline(path)
    with collected_warnings() as messages, cluster.budgeted(), claim(path) as folder:
        with progress("Looking for new input"):
            record = read_record(path)
            with open_results(path) as results:
                loaded = replace(loaded, pipeline=_with_saved_calibration(loaded.pipeline, results))
                before, steps = (
                    _with_saved_calibration(Pipeline.model_validate(record["settings"]), results),
                    steps_of(results[0]),
                )
            try:
                found: tuple[Plan, Earlier | None] | None = _plan_from_news(loaded, before, folder, record)
            except _NotKept:
                found = make_plan(loaded), None
        if found is None:
            return None
        plan, earlier = found
        axes = [steps_of(each) for each in (*plan.readings().values(), plan.storage) if each is not None]
        if earlier is None:
            tell(progress, "Nothing is kept that these settings can build on, so all input is read")
            if (start := min(each.months[0] for each in axes)) > steps.months[0] and not plan.pipeline.period:
                raise InputError(
                    f"{path} starts in {steps.label(0)}, and the input only in {start // 12}-{start % 12 + 1:02d}. "
                    "Put the old files back, or state the `period` that you want."
                )
        _warn_of_moved_calibration(plan, steps, {month for each in axes for month in each.months.tolist()})
        execute(
            plan,
            folder,
            run_identity(settings_of(plan.pipeline), record["finished"]),
            cluster,
            messages,
            progress,
            earlier,
        )
    return path
