"""Solar Hijri months, on synthetic days."""

import jdatetime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridrought as gr
from gridrought.core.calendars import steps_of


@pytest.fixture(scope="module")
def rain():
    days = pd.date_range("1991-03-21", "2021-03-20")  # 1370 to 1399
    values = np.random.default_rng(0).gamma(0.3, 5, (days.size, 2))
    return xr.DataArray(values, {"time": days, "station": ["a", "b"]}, name="pr", attrs={"units": "mm/day"})


def test_days_are_summed_by_mehr_and_aban_and_by_water_year(rain):
    dates = [jdatetime.date.fromgregorian(date=day) for day in rain.time.dt.date.values]
    monthly = gr.aggregate(rain.chunk(time=100), calendar="solar-hijri")
    np.testing.assert_allclose(
        monthly, rain.to_pandas().groupby([[d.year for d in dates], [d.month for d in dates]]).sum()
    )
    assert monthly.units == "mm" and steps_of(monthly).span() == "1370-01 to 1399-12" and monthly.chunks
    assert monthly.time.dt.strftime("%F")[[6, -1]].values.tolist() == ["1991-09-23", "2021-02-19"]
    yearly = gr.aggregate(rain, "water_year", calendar="solar-hijri")
    np.testing.assert_allclose(yearly[1], rain.sel(time=slice("1991-09-23", "1992-09-22")).sum("time"))
    assert yearly[[0, -1]].isnull().all()
    warmth = gr.aggregate(gr.aggregate((rain / 10).rename("tas").drop_attrs()), "year")
    np.testing.assert_allclose(warmth.sel(time="2000")[0], rain.sel(time="2000").mean("time") / 10)


def test_an_index_is_fitted_to_each_solar_hijri_month(rain):
    monthly = gr.aggregate(rain, calendar="solar-hijri")
    relabelled = monthly.assign_coords(time=pd.date_range("1970-01", periods=360, freq="MS"))
    for data in (monthly, monthly.drop_attrs()):  # the stamps alone show the calendar
        np.testing.assert_array_equal(
            gr.spi(data, calibration=(1375, 1394)), gr.spi(relabelled, calibration=(1975, 1994))
        )
    with pytest.raises(gr.InputError, match="Solar Hijri, so write its years that way: 1370 for 1991"):
        gr.spi(monthly, calibration=(1991, 2020))
    with pytest.raises(gr.InputError, match="only one has Solar Hijri months"):
        gr.fit("spi", monthly).apply(gr.aggregate(rain))
    with pytest.raises(gr.InputError, match="different calendars"):
        gr.spei(monthly, gr.aggregate(rain).rename("e0"))
    with pytest.raises(gr.InputError, match="Gregorian months, which cannot be turned into Solar Hijri"):
        gr.aggregate(gr.aggregate(rain), calendar="solar-hijri")
    with pytest.raises(gr.InputError, match="summed or averaged"):
        gr.aggregate(rain.rename("snow"))


def test_the_sun_follows_the_true_date():
    days = pd.date_range("2020-03-20", "2021-03-20")
    weather = xr.Dataset(
        {"tasmax": ("time", np.full(366, 30.0)), "tasmin": ("time", np.full(366, 10.0))}, {"time": days, "lat": 35}
    )
    of_months = gr.e0(gr.aggregate(weather, calendar="solar-hijri"), method="hargreaves")
    fifteenths = pd.to_datetime([jdatetime.date(1399, month, 15).togregorian() for month in range(1, 13)])
    of_days = gr.e0(weather, method="hargreaves").sel(time=fifteenths)
    np.testing.assert_allclose(of_months, of_days * np.repeat([31, 30], 6), rtol=1e-6)


def test_grids_run_in_solar_hijri_months_and_their_output_reads_back_so(download, command, tmp_path):
    days = gr.open_climate(download, freq="day").pr
    flags = [
        "--calendar",
        "solar-hijri",
        "--index",
        "spi,eddi",
        "--scale",
        "3,2w",
        "--set",
        "outputs.formats=netcdf,maps",
    ]
    status, text = command("compute", download, *flags, "--out", tmp_path)
    assert status == 0, text
    stored, year = gr.open_climate(tmp_path / "indices.nc"), int(days.time.dt.year[0]) - 619
    mehr = slice(*(str(jdatetime.date(year, 7, day).togregorian()) for day in (1, 30)))
    np.testing.assert_allclose(stored.pr.sel(time=mehr)[0], days.sel(time=mehr).sum("time"), rtol=1e-5)
    xr.testing.assert_allclose(stored.pr, gr.open_climate(download, calendar="solar-hijri").pr)
    assert command("map", tmp_path, "--index", "spi_3", "--date", f"{year}-07")[0] == 0
    assert (tmp_path / f"maps/spi_3_{year}-07.png").exists()
