"""An output folder whose last complete results outlive whatever stops a run.

A run builds everything under .gridrought/, and only then moves it into place. A journal lets the next
command finish a move that was cut short. run.json is the first to go and the last to arrive.
"""

import contextlib
import json
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import filelock
import pandas as pd
import xarray as xr

from gridrought.core.errors import InputError
from gridrought.core.netcdf import open_decoded
from gridrought.outputs.dataset import open_zarr, require_known_format
from gridrought.outputs.tables import write_table

RECORD = "run.json"
STEMS = ("indices", "indices_daily")
ANALYSES_FILE, WORKBOOK = "analyses.nc", "tables.xlsx"
GEOPACKAGE, ATLAS = "drought.gpkg", "report/index.html"
READINGS = ".readings.zarr"
REGION_FILE, ZONES_FILE = "region.geojson", "run_zones.geojson"
_RESERVED = (
    RECORD,
    ANALYSES_FILE,
    WORKBOOK,
    GEOPACKAGE,
    ZONES_FILE,
    READINGS,
    "report",
    "maps",
    "geotiff",
    "tables",
    "fits",
    *(stem + end for stem in STEMS for end in (".nc", ".zarr")),
)


def read_record(folder: Path) -> dict[str, Any]:
    """The folder's run.json, or nothing if it is absent or someone else's."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "gridrought_format" in record else {}


def read_outline(folder: Path) -> list[Any]:
    """The polygons of the run's region, if that was a province or a boundary file."""
    import shapely

    path = folder / REGION_FILE
    return list(shapely.from_geojson(path.read_text(encoding="utf-8")).geoms) if path.exists() else []


def check_usable(folder: Path, also: tuple[str, ...] = ()) -> None:
    """Refuse a place where results would replace something that is not ours."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so {folder} cannot be the output folder. Choose another.")
    ours = (folder / ".gridrought").is_dir() or read_record(folder)
    if not ours and (taken := [name for name in (*_RESERVED, *also) if (folder / name).exists()]):
        raise InputError(f"{folder} already holds {', '.join(taken)}, not made by gridrought. Choose another folder.")


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        own = path / ".gridrought"
        self.staging, self.work, self._journal = own / "staging", own / "work", own / "journal.json"
        self.note, self.scratch = own / "stages.json", own / "scratch"
        self.finished_late: str | None = None  # the identity of a run whose move was cut short, and is now finished
        self.tables: dict[str, pd.DataFrame] = {}
        self.synthetic = False

    def add_table(self, name: str, table: pd.DataFrame, float_format: str = "%.6g") -> None:
        self.tables[name] = table.assign(data="synthetic") if self.synthetic else table
        write_table(self.tables[name], self.stage(f"tables/{name}.csv"), float_format)

    def stage(self, name: str) -> Path:
        """Where to write the output that will have this name."""
        (self.staging / name).parent.mkdir(parents=True, exist_ok=True)
        return self.staging / name

    def staged(self) -> list[str]:
        top = sorted(self.staging.iterdir())
        found = [f for p in top for f in (sorted(p.iterdir()) if p.is_dir() and p.suffix != ".zarr" else [p])]
        return [path.relative_to(self.staging).as_posix() for path in found]

    def drafts(self) -> list[str]:
        """All that the stages have made so far."""
        return [*(f"staging/{name}" for name in self.staged()), *(f"work/{path.name}" for path in self.work.iterdir())]

    def holds(self, drafts: list[str]) -> bool:
        return all((self.staging.parent / name).exists() for name in drafts)

    def keep_only(self, drafts: list[str]) -> None:
        if self._journal.exists():
            return
        for home in (self.staging, self.work, self.scratch):
            home.mkdir(exist_ok=True)
        for name in set(self.drafts()) - set(drafts):
            _remove(self.staging.parent / name)

    def leftovers(self) -> list[str]:
        """Maps that neither run lists, such as those of `gridrought map`. They show the earlier results."""
        listed = {*self.staged(), *read_record(self.path).get("outputs", [])}
        return sorted({f"maps/{path.name}" for path in self.path.glob("maps/*.png")} - listed)

    def publish(self, record: dict[str, Any], identity: str, without: Collection[str] = ()) -> None:
        names = [name for name in self.staged() if name not in without]
        text = json.dumps(
            {**record, "outputs": [name for name in names if name != READINGS]}, indent=2, ensure_ascii=False
        )
        self.stage(RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
        stale = [name for name in [*read_record(self.path).get("outputs", []), READINGS] if name not in names]
        draft = self._journal.with_suffix(".partial")
        draft.write_text(json.dumps({"new": names, "stale": stale, "identity": identity}), encoding="utf-8")
        draft.replace(self._journal)
        self._finish_publishing()

    def _finish_publishing(self) -> str | None:
        if not self._journal.exists():
            return None
        journal = json.loads(self._journal.read_text(encoding="utf-8"))
        if (self.staging / RECORD).exists():
            (self.path / RECORD).unlink(missing_ok=True)
        for name in journal["stale"]:
            parts = Path(name).parts  # run.json may have been edited: touch only what we could have written
            if parts and parts[0] in (*_RESERVED, REGION_FILE) and ".." not in parts:
                self._discard(self.path / name)
        for name in [*journal["new"], RECORD]:
            source, target = self.staging / name, self.path / name
            if source.exists():
                target.parent.mkdir(exist_ok=True)
                if source.is_dir():
                    self._discard(target)
                source.replace(target)
        self.note.unlink(missing_ok=True)
        self._journal.unlink()
        return journal.get("identity")

    def _discard(self, path: Path) -> None:
        """One rename takes a store out of sight; deleting it in place would leave half of it looking whole."""
        if path.exists():
            self.work.mkdir(exist_ok=True)
            _remove(self.work / "discarded")
            path.replace(self.work / "discarded")

    def clear(self) -> None:
        if not self._journal.exists():
            self.note.unlink(missing_ok=True)
            for home in (self.staging, self.work, self.scratch):
                shutil.rmtree(home, ignore_errors=True)


@contextlib.contextmanager
def claim(path: Path) -> Iterator[OutputFolder]:
    """Hold the folder for one run."""
    check_usable(path)
    folder = OutputFolder(path)
    lock = filelock.FileLock(path / ".gridrought" / "lock", blocking=False)
    try:
        folder.staging.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another run is writing to {path}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written to: {error.strerror}. Choose another folder.") from None
    try:
        folder.finished_late = folder._finish_publishing()
        yield folder
    finally:
        lock.release()


def settle(path: Path) -> None:
    """Finish a move that was cut short, before the folder is read."""
    if OutputFolder(path)._journal.exists():
        with claim(path) as folder:
            folder.clear()


@contextlib.contextmanager
def open_results(path: Path) -> Iterator[list[xr.Dataset]]:
    """The monthly and daily datasets of an output folder, or the one that `path` is."""
    if path.suffix in (".nc", ".zarr") and path.exists() and not read_record(path):
        files = [path]
    else:
        options = (
            [path / f"{stem}{end}" for end in (".zarr", ".nc") if (path / f"{stem}{end}").exists()] for stem in STEMS
        )
        files = [found[0] for found in options if found]
    if not files:
        raise InputError(f"{path} holds no indices.zarr or indices.nc. Give the folder that `compute` or `run` wrote.")
    with contextlib.ExitStack() as stack:
        datasets = []
        for file in files:
            try:
                datasets.append(open_zarr(file) if file.is_dir() else stack.enter_context(open_decoded(file)))
            except (OSError, KeyError, ValueError) as error:
                raise InputError(f"{file} cannot be read ({error}). Run the pipeline again.") from None
            require_known_format(datasets[-1], file)
        yield datasets
