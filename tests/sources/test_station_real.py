"""The real station files, against their raw cells as other libraries read them."""

import json

import jdatetime
import numpy as np
import pandas as pd
import pytest

import gridrought as gr


@pytest.fixture
def folder(data):
    return data / "stations"


def at(found, name, times, stations):
    return found[name].to_pandas().stack(future_stack=True).reindex(list(zip(times, stations, strict=True))).to_numpy()


def solar_days(years, months, days):
    return pd.to_datetime(
        [jdatetime.date(*map(int, parts)).togregorian() for parts in zip(years, months, days, strict=True)]
    )


def persian(names):
    return [" ".join(name.replace("ي", "ی").replace("ك", "ک").replace("\u200f", "").split()) for name in names]


def test_the_77_stations(folder):
    found = gr.open_stations(folder / "rbsn77/monthly.csv", metadata=folder / "rbsn77/stations.csv")
    raw, places = (
        pd.read_csv(folder / "rbsn77/monthly.csv", parse_dates=["Date"]),
        pd.read_csv(folder / "rbsn77/stations.csv"),
    )
    columns = {"pr": "rrr", "tas": "t", "tasmin": "tmin", "tasmax": "tmax", "tdps": "td", "hurs": "um", "sfcWind": "ff"}
    for name, column in (columns | {"sund": "sshn", "ps": "p0", "vap": "ewm"}).items():
        np.testing.assert_allclose(
            at(found, name, raw.Date, raw.Site.astype(str)), raw[column] / (10 if name in ("ps", "vap") else 1)
        )
    np.testing.assert_array_equal([found.lat, found.lon, found.orog], places[["latitude", "longitude", "elevation"]].T)
    assert found.name.values.tolist() == places.name.tolist() and found.sfcWind.height == 10 and "rsds" not in found
    assert found.identical(gr.open_stations(folder / "rbsn77"))


def test_the_irimo_export_with_the_catalogue_and_mahabads_flood_that_never_was(folder):
    path, catalogue = folder / "irimo_monthly_northwest_raw_data.csv", folder / "irimo_station_catalogue.geojson"
    found, raw = gr.open_stations(path), pd.read_csv(path, parse_dates=["data"])
    raw["sshn"] /= raw.data.dt.days_in_month
    for name, column in {"pr": "rrr24", "tasmax": "tmax_m", "tasmin": "tmin_m", "tas": "tm_m", "sund": "sshn"}.items():
        np.testing.assert_allclose(at(found, name, raw.data, raw.station_id.astype(str)), raw[column])
    assert found.sel(station="40726").lat == 36.753
    listed = {
        f["properties"]["station_id"]: f["properties"] for f in json.loads(catalogue.read_text("utf-8"))["features"]
    }
    placed = gr.open_stations(path, metadata=catalogue)
    expected = [[listed[code][key] for code in placed.station.values] for key in ("Latitude", "Longitude", "Elevation")]
    np.testing.assert_allclose([placed.lat, placed.lon, placed.orog], expected)

    checks = gr.check_stations(found)
    assert checks.suspects.query("variable == 'pr'")[["station", "date", "value"]].values.tolist() == [
        ["40726", "2022-02", 1035.41]
    ]
    assert checks.table.pr_suspect["40726"] == 1 and checks.flagged.pr.max() == 1035.41
    assert checks.without_suspects().pr.max() == raw.rrr24.nlargest(2).iloc[1]


def test_three_years_of_days(folder):
    paths = folder / "daily30/dataSample.csv", folder / "daily30/stationsInfoSample.csv"
    found, raw = gr.open_stations(*paths, freq="day"), pd.read_csv(paths[0])
    days = pd.to_datetime(raw[["year", "month", "day"]])
    for name, column in {"pr": "precip", "tasmin": "tmin", "tas": "tmean", "tasmax": "tmax"}.items():
        np.testing.assert_array_equal(at(found, name, days, raw.station_id.astype(str)), raw[column])
    assert found.pr.isnull().sum() == 60 + 12 and found.orog.sel(station="40769") == 1702.8
    monthly = raw.groupby([days.dt.to_period("M").dt.start_time, raw.station_id.astype(str)]).precip.agg(
        ["sum", "count"]
    )
    times, stations = (monthly.index.get_level_values(level) for level in (0, 1))
    np.testing.assert_allclose(
        at(gr.open_stations(*paths), "pr", times, stations),
        monthly["sum"].where(monthly["count"] == times.days_in_month),
    )


def test_the_kermanshah_workbook(folder):
    with pytest.warns(gr.GridroughtWarning) as caught:
        found = gr.open_stations(folder / "kermanshah_daily_jalali.xlsx", freq="day")
    said = "\n".join(str(each.message) for each in caught)
    assert "line 5691 (1396/08/31)" in said and "129 row(s) without a station" in said
    assert all(f"line {2094 + day} (19068 1393/10/{day}, as in line {2091 + day})" in said for day in (10, 11, 12))
    raw = pd.read_excel(folder / "kermanshah_daily_jalali.xlsx", engine="openpyxl")[:-1].drop_duplicates("date")
    days = solar_days(*raw.date.str.split("/", expand=True).T.values)
    raw.loc[raw.date.between("1393/10/10", "1393/10/12"), "Q"] = np.nan  # its two rows disagree
    for name, column in {"pr": "rrr24", "tasmax": "tmax", "tasmin": "tmin", "tas": "tm", "discharge": "Q"}.items():
        np.testing.assert_array_equal(found[name].sel(time=days, station="19068"), raw[column])
    assert gr.check_stations(found).table.loc["19068", ["bad_dates", "duplicates", "conflicts"]].tolist() == [1, 3, 3]


@pytest.mark.parametrize(("name", "wells"), [("isfahan", 43), ("khorasan", 157)])
def test_wells_read_on_any_day_of_a_solar_hijri_month(folder, name, wells):
    path = folder / f"groundwater/{name}_wells_jalali.xlsx"
    found, sheets = gr.open_stations(path), pd.read_excel(path, ["GeoInfo", "Data"], engine="openpyxl")
    month = ["LOCATION", "YEAR_PERSIAN", "MONTH_PERSIAN"]
    days = sheets["Data"].groupby([*month, "DAY_PERSIAN"]).WATER_TABLE.agg(["min", "max"])
    raw = days["min"].where(days["min"] == days["max"]).groupby(month).mean().reset_index()
    times = solar_days(raw.YEAR_PERSIAN, raw.MONTH_PERSIAN, np.ones(len(raw)))
    np.testing.assert_allclose(at(found, "well_depth", times, persian(raw.LOCATION)), raw["min"])
    places = found.sel(station=persian(sheets["GeoInfo"].LOCATION))
    np.testing.assert_allclose([places.lon, places.lat], sheets["GeoInfo"][["X", "Y"]].T)
    assert found.sizes["station"] == wells


def test_wells_with_a_column_for_each_month(folder):
    path = folder / "groundwater/khorasan_wells_wide.xlsx"
    with pytest.warns(gr.GridroughtWarning, match="Left out.*Thiessen.*Storage_Coefficient"):
        found = gr.open_stations(path)
    raw = pd.read_excel(path, "Depth_To_Water", engine="openpyxl")
    found = found.sel(station=raw.iloc[:, 8].to_numpy(str))
    np.testing.assert_allclose(found.well_depth.T, raw.iloc[:, 20:].astype(float))
    np.testing.assert_allclose([found.lon, found.lat, found.orog], raw[["X_Decimal", "Y_Decimal", "Final Elevation"]].T)
    # Its Gregorian headings are each the 15th of a Solar Hijri month.
    headings = pd.to_datetime(list(raw.columns[20:]), unit="D", origin="1899-12-30")
    assert (headings - pd.Timedelta(days=14) == found.time.values).all() and found.time.month_calendar == "solar-hijri"


def test_the_dams_water_years_are_not_summed_over_their_uses(folder):
    path, raw = folder / "khorasan_dams_water_years.txt", pd.read_csv(folder / "khorasan_dams_water_years.txt")
    found = gr.open_stations(path, freq="year", variables={"total_in": "كل", "total_out": "کل"})
    times = solar_days(raw.Year.str[:4], [7] * len(raw), [1] * len(raw))
    for name, column in {
        "reservoir_level": 2,
        "reservoir_volume": 4,
        "inflow": 6,
        "total_in": 8,
        "total_out": 16,
    }.items():
        np.testing.assert_array_equal(at(found, name, times, persian(raw["Name of Dam"])), raw.iloc[:, column])
    assert dict(found.sizes) == {"time": 9, "station": 5}
    with pytest.raises(gr.InputError, match=r"annual \(1394-95 to 1402-03\)"):
        gr.spi(found.inflow.drop_attrs(deep=False))
