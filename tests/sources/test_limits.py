"""Input past a limit is refused before the work that it would cause."""

import gzip
import zipfile

import netCDF4
import numpy as np
import pytest

import gridrought as gr
from gridrought.core import limits
from gridrought.sources import locations
from tests.downloads import cf_grid, saved


@pytest.fixture
def rain(tmp_path):
    return saved(cf_grid("pr", np.ones((12, 2, 2)), "mm"), tmp_path / "rain.nc")


def test_too_fine_a_grid(rain):
    with pytest.raises(gr.InputError, match="x 18,001 cells, over the limit"):
        gr.open_climate(rain, region=(-180, -90, 180, 90), resolution=0.01)


@pytest.mark.parametrize(
    ("sizes", "words"), [((2, 20_000, 20_000), "20,000 x 20,000 cells"), ((2**31, 2, 2), "steps along time")]
)
def test_a_small_file_that_declares_a_huge_variable(tmp_path, sizes, words):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for (name, units), size in zip(
            {"time": "days since 2000-1-1", "lat": "degrees_north", "lon": "degrees_east"}.items(), sizes, strict=True
        ):
            axis = file.createVariable(name, "f8", file.createDimension(name, size), zlib=True)
            axis.units = units
            axis[: min(size, 20_000)] = np.arange(min(size, 20_000)) * (1 if name == "time" else 0.004)
        file.createVariable("pr", "f4", ("time", "lat", "lon"), zlib=True).units = "mm"
    with pytest.raises(gr.InputError, match=f"{words}, over the limit"):
        gr.open_climate(tmp_path / "a.nc")


@pytest.mark.parametrize("kind", ["zip", "gzip", "workbook", "boundary"])
def test_archives_that_expand_too_far(rain, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 2**20)
    path, padded = tmp_path / "a.zip", rain.read_bytes() + bytes(2**25)
    if kind == "gzip":
        path.write_bytes(gzip.compress(padded, 6))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/workbook.xml" if kind == "workbook" else "a.nc", padded)
    opener = {"workbook": gr.open_stations, "boundary": lambda file: gr.open_climate(rain, region=file)}.get(
        kind, gr.open_climate
    )
    with pytest.raises(gr.InputError, match=r"a\.zip unpacks to over"):
        opener(path)


def test_a_members_name_never_decides_where_it_is_unpacked(rain, tmp_path, monkeypatch):
    (scratch := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(locations, "_scratch", lambda process: scratch)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("../escaped.nc", f"{tmp_path}/absolute.nc", "a\\..\\..\\windows.nc"):
            archive.writestr(zipfile.ZipInfo(name), rain.read_bytes())
    before = set(tmp_path.rglob("*"))
    assert gr.open_climate(tmp_path / "a.zip").pr.sum() == 48
    assert {path.parent for path in set(tmp_path.rglob("*")) - before} == {scratch}
