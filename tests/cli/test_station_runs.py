import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridrought as gr
from gridrought.core.flags import MEANINGS
from tests.synthetic import network

PIPELINES = Path(__file__).parents[2] / "pipelines"
QUICK = ("--set", "outputs.formats=netcdf")


@pytest.fixture
def tables(tmp_path):
    """Synthetic stations, one of which is named like a formula, with one wild value and one bad date."""
    stations = network().assign_coords(station=["=1+1", "تهران", *(f"s{k}" for k in range(2, 14))])
    stations.pr[70, 3] = 900
    rows = stations[["pr", "tasmin", "tasmax"]].reset_coords(drop=True).to_dataframe().reset_index()
    text = rows.to_csv(index=False, sep=";", date_format="%d/%m/%Y") + "31/02/2005;s2;1;2;3\n"
    (tmp_path / "records.csv").write_text(text, encoding="utf-16")
    stations[["orog"]].to_dataframe().to_csv(tmp_path / "places.csv")
    return stations, [tmp_path / "records.csv", "--metadata", tmp_path / "places.csv", "--table", "date_order=dmy"]


def test_inspect_and_compute_at_the_stations(tables, command, tmp_path):
    stations, flags = tables
    status, text = command("inspect", *flags)
    assert status == 0 and all(
        part in text for part in ("14 points", "pr 900 at s3 in 2006-11", "line 2018", "hargreaves")
    )
    status, text = command("compute", *flags, "--e0", "hargreaves", "--scale", "3", "--out", tmp_path / "out")
    assert status == 0 and "line 2018 (31/02/2005)" in text and "1 suspect value" in text, text
    stored = xr.load_dataset(tmp_path / "out/indices.nc").sel(station=stations.station)
    np.testing.assert_allclose(stored.spei_3, gr.spei(stations.pr, gr.e0(stations, method="hargreaves")), atol=1e-5)
    assert np.argwhere(stored.spi_3_flag.values & MEANINGS["suspect_input"]).tolist() == [[70, 3], [71, 3], [72, 3]]
    assert (tmp_path / "out/maps/eddi_3_2012-12.png").exists()
    for name in ("stations", "indices"):
        assert (tmp_path / f"out/tables/{name}.csv").read_bytes().startswith(b"\xef\xbb\xbf")
        assert {"'=1+1", "تهران"} <= set(pd.read_csv(tmp_path / f"out/tables/{name}.csv").station)
    row = pd.read_csv(tmp_path / "out/tables/indices.csv").query("station == 's5' and date == '2010-04'")
    assert row.spi_3.item() == pytest.approx(stored.spi_3.sel(station="s5", time="2010-04").item(), abs=1e-4)
    assert pd.read_csv(tmp_path / "out/tables/station_bad_rows.csv").line.tolist() == [2018]
    assert len(json.loads((tmp_path / "out/run.json").read_text("utf-8"))["inputs"]) == 2


def test_a_resolution_grids_them_after_the_suspects_are_dropped_and_filled(tables, command, tmp_path):
    stations, flags = tables
    settings = ["stations.suspect=drop", "stations.fill=pr", "stations.gridding.variogram={range_km: 200}"]
    flags += ["--index", "spi", "--resolution", "0.5", *(part for each in settings for part in ("--set", each))]
    status, text = command("compute", *flags, *QUICK, "--out", tmp_path / "out")
    assert status == 0, text
    filled = gr.fill_stations(gr.check_stations(stations).without_suspects(), variables=["pr"])
    grid = gr.grid_stations(filled, region=None, variogram={"range_km": 200})
    stored = xr.load_dataset(tmp_path / "out/indices.nc")
    np.testing.assert_allclose(stored.spi_3, gr.spi(grid.pr), atol=1e-5)
    assert (
        stored.pr.max() < 200
        and 0 < np.count_nonzero(stored.spi_3_flag[70] & MEANINGS["filled_input"]) < grid.orog.size
    )
    assert pd.read_csv(tmp_path / "out/tables/gridding_errors.csv").loo_rmse.item() == pytest.approx(
        grid.pr.loo_rmse, rel=1e-5
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--calendar", "solar-hijri"], "holds Gregorian months, which cannot be turned into Solar Hijri"),
        (["--scale", "2w"], "records.csv is monthly"),
        (["--table", "date_ordr=dmy"], "Did you mean 'date_order'"),
        (["--resolution", "1", "--set", "stations.gridding=krigging"], "Did you mean 'kriging'"),
        (["--region", "0,0,5,5"], "No station"),
        (["--period", "1380-1390"], "write 2001 for 1380"),
    ],
)
def test_bad_settings_are_refused(tables, command, tmp_path, flags, message):
    status, text = command("compute", *tables[1], "--index", "spi", *flags, "--out", tmp_path / "out")
    assert status == 2 and message in text, text


def test_daily_stations_give_weeks_and_solar_hijri_months_on_a_grid(command, tmp_path):
    stations = network(stations=6, freq="D")
    stations.to_dataframe().reset_index().to_parquet(tmp_path / "days.parquet")
    flags = ["--index", "spi", "--resolution", "1", "--calendar", "solar-hijri", *QUICK]
    assert command("compute", tmp_path / "days.parquet", *flags, "--scale", "3", "--out", tmp_path / "a")[0] == 0
    expected = gr.grid_stations(gr.aggregate(stations, calendar="solar-hijri"), region=None, resolution=1)
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "a/indices.nc").spi_3, gr.spi(expected.pr), atol=1e-5)
    assert command("compute", tmp_path / "days.parquet", *flags, "--scale", "2w", "--out", tmp_path / "b")[0] == 0
    assert xr.load_dataset(tmp_path / "b/indices.nc").spi_2w[13:].notnull().all()


def test_spi_at_the_77_stations_has_no_infinity_no_hole_and_no_wet_dry_month(data):
    rain = gr.open_stations(data / "stations/rbsn77").pr
    for scale in (1, 3, 6, 12, 24, 48):
        index, sums = (
            gr.spi(rain, scale=scale),
            rain.rolling(time=scale).construct("window").sum("window", skipna=False),
        )
        assert (np.isfinite(index) == sums.notnull()).all() and not (index.where(sums == 0) > 0).any()


def test_the_national_run_shows_the_droughts_of_2000_and_2008(data, command, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDROUGHT_DATA", str(data))
    status, text = command("run", PIPELINES / "iran-stations.yaml", *QUICK, "--out", tmp_path)
    assert status == 0, text
    stored = xr.load_dataset(tmp_path / "indices.nc")
    assert dict(stored.sizes) == {"time": 444, "lat": 31, "lon": 41}
    september = stored.spi_12.sel(time=stored.time.dt.month == 9).mean(["lat", "lon"]).to_series()
    assert set(september.nsmallest(2).index.year) == {2000, 2008}
    # July's E0 at these five stations themselves, in mm.
    july = stored.e0.sel(time=stored.time.dt.month == 7).mean("time")
    for lat, lon, expected in (
        (37.3, 49.6, 147),
        (36.2, 59.6, 328),
        (34.4, 47.2, 330),
        (32.9, 59.3, 397),
        (28.9, 50.8, 279),
    ):
        assert july.sel(lat=lat, lon=lon, method="nearest") == pytest.approx(expected, rel=0.12)
    assert len(pd.read_csv(tmp_path / "tables/stations.csv")) == 77
