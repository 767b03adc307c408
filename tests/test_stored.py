"""Files of every released format still open, whole. The samples are synthetic, and are never regenerated."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import gridrought as gr
from gridrought.fetching.ledger import Ledger
from gridrought.outputs.folder import open_results

SAMPLES = sorted((Path(__file__).parent / "stored").iterdir())


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def sample(request, tmp_path):
    folder = shutil.copytree(request.param, tmp_path / "sample")
    shutil.unpack_archive(folder / "out" / "indices.zarr.zip", folder / "out" / "indices.zarr")
    return folder


def test_outputs_open_and_can_be_mapped(sample, command):
    with open_results(sample / "out") as (dataset,):
        xr.testing.assert_equal(dataset.load(), xr.load_dataset(sample / "out" / "indices.nc"))
    assert command("map", sample / "out", "--index", "spei", "--date", "2000-09")[0] == 0


def test_fits_give_the_stored_indices(sample):
    stored, raw = xr.load_dataset(sample / "out" / "indices.nc"), xr.load_dataset(sample / "synthetic.nc")
    inputs = {"spi": [stored.pr], "spei": [stored.pr, stored.e0], "eddi": [stored.e0], "e0": [raw]}
    for index, arguments in inputs.items():
        result = gr.Fit.load(sample / "out" / "fits" / f"{index}.nc").apply(*arguments).squeeze()
        expected = stored[index if index == "e0" else f"{index}_3"]
        xr.testing.assert_allclose(result.variable, expected.variable, atol=1e-5)


def test_the_pipeline_runs_over_its_old_results(sample, command):
    stored = xr.load_dataset(sample / "out" / "indices.nc")
    assert command("run", sample / "pipeline.yaml")[0] == 0
    xr.testing.assert_allclose(xr.load_dataset(sample / "out" / "indices.nc")[list(stored)], stored, atol=1e-5)


def test_the_storage_fit_gives_the_stored_index(sample):
    stored = xr.load_dataset(sample / "storage" / "synthetic.nc")
    result = gr.Fit.load(sample / "storage" / "tsdi-fit.nc").apply(stored.twsa)
    xr.testing.assert_allclose(result, stored.tsdi, atol=1e-5)


def test_kept_readings_carry_an_update(sample, command):
    """The old input is gone; `whole.nc` is a full run over it and the new month."""
    shutil.unpack_archive(sample / "monitor.zip", sample)
    status, text = command("update", sample / "monitor/pipeline.yaml")
    assert status == 0, text
    updated, whole = (xr.load_dataset(sample / "monitor" / name) for name in ("out/indices.nc", "whole.nc"))
    xr.testing.assert_allclose(updated, whole, atol=1e-5)


def test_the_ledger_knows_its_files(sample):
    shutil.unpack_archive(sample / "monitor.zip", sample)
    ledger = Ledger(sample / "monitor/data")
    assert ledger.covers("era5_monthly_total_precipitation", 12 * 2013, 12 * 2013, None)
    assert not ledger.covers("era5_monthly_total_precipitation", 12 * 2013, 12 * 2013 + 1, None)
