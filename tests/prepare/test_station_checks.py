import numpy as np
import pandas as pd
import pyhomogeneity
import pytest
import xarray as xr

import gridrought as gr
from gridrought.core.flags import MEANINGS
from tests.synthetic import network


@pytest.mark.parametrize("freq", ["MS", "D"])
def test_planted_faults_are_flagged_and_shared_weather_is_not(freq):
    stations = network(freq=freq)
    assert gr.check_stations(stations).suspects.empty
    stations.tasmin[20, 1] = stations.tasmax[20, 1] + 1
    stations.tasmax[30, 2] += 20
    stations.pr[40, 3] = 900
    for name in ("tasmin", "tasmax"):
        stations[name][50] -= 18  # a cold wave
    before, checks = stations.copy(deep=True), gr.check_stations(stations)
    assert checks.suspects[["station", "variable", "check"]].values.tolist() == [
        ["s1", "tasmax", "Tmin over Tmax"],
        ["s1", "tasmin", "Tmin over Tmax"],
        ["s2", "tasmax", "season"],
        ["s3", "pr", "season"],
    ]
    assert stations.identical(before) and (checks.flagged.pr == before.pr).all()
    assert np.argwhere(checks.without_suspects().pr.isnull().values).tolist() == [[40, 3]]
    assert checks.table.tasmax_suspect.tolist() == [0, 1, 1] + [0] * 11


def test_a_gap_typed_as_zero_too_much_sun_and_a_spike_in_a_sinking_well():
    stations = network()
    wet = int(stations.pr.min("station").argmax("time"))
    stations.pr[wet, 4] = 0
    stations["sund"] = xr.full_like(stations.pr, 9)
    stations.sund[0, 5] = 11  # a January day has 10 hours there
    stations["well_depth"] = xr.zeros_like(stations.pr) + np.arange(144)[:, None] * 0.3
    stations.well_depth[100, 6] = 0
    found = gr.check_stations(stations).suspects
    assert found.check.tolist() == ["neighbours", "sunshine over daylight", "spike"] and found.station.tolist() == [
        "s4",
        "s5",
        "s6",
    ]


def test_gaps_are_filled_by_the_days_mean_and_by_normal_ratio():
    stations = network(stations=5, years=4, freq="D")
    stations.pr[500, 0] = stations.tasmax[500, 0] = stations.tasmax[:3, 1] = np.nan
    filled = gr.fill_stations(stations)
    same_day = stations.tasmax[:, 0].where(stations.time.dt.strftime("%m%d") == stations.time[500].dt.strftime("%m%d"))
    assert filled.tasmax[500, 0] == pytest.approx(float(same_day.mean()))
    away = np.hypot(stations.lat - stations.lat[0], (stations.lon - stations.lon[0]) * np.cos(np.radians(35.2)))
    near, normals = np.argsort(away.values)[1:4], np.delete(stations.pr.values, 500, 0).mean(0)
    assert filled.pr[500, 0] == pytest.approx(np.mean(normals[0] / normals[near] * stations.pr.values[500, near]))
    assert filled.tasmax[:3, 1].isnull().all()  # a record is not made longer
    assert np.argwhere(filled.filled_pr.values).tolist() == [[500, 0]] and "filled_tasmin" not in filled.coords
    assert gr.check_stations(filled).table.pr_filled.tolist() == [1, 0, 0, 0, 0]


def test_a_mark_reaches_the_flags_of_the_indices_that_use_its_variable_and_no_others():
    stations = network()
    stations.tasmax[60, 0], stations.pr[80, 1] = np.nan, 900
    stations = gr.fill_stations(gr.check_stations(stations).flagged)
    e0 = gr.e0(stations, method="hargreaves")
    flags = {
        "spi": gr.spi(stations.pr, flags=True).spi_flag,
        "eddi": gr.eddi(e0, flags=True).eddi_flag,
        "spei": gr.spei(stations.pr, e0, flags=True).spei_flag,
    }
    for name, flag in flags.items():
        filled, suspect = (
            np.argwhere(flag.values & MEANINGS[bit]).tolist() for bit in ("filled_input", "suspect_input")
        )
        assert filled == [[60, 0], [61, 0], [62, 0]] * (name != "spi")
        assert suspect == [[80, 1], [81, 1], [82, 1]] * (name != "eddi")


def test_missing_sunshine_gives_the_e0_of_the_temperature_range_and_missing_pressure_that_of_the_elevation():
    stations = network(stations=3)
    stations = stations.assign(tdps=stations.tasmin, sfcWind=xr.full_like(stations.pr, 3))
    nothing = xr.full_like(stations.pr, np.nan)
    filled = gr.fill_stations(stations.assign(sund=nothing, ps=nothing), radiation_from_temperature=True)
    np.testing.assert_allclose(gr.e0(filled), gr.e0(stations, estimate=["radiation"]), rtol=1e-6)
    assert filled.filled_sund.all()


def annual(values):
    time = xr.Variable("time", pd.date_range("1961", periods=len(values), freq="YS"), {"freq": "year"})
    return xr.DataArray(values, {"time": time, "station": np.arange(values.shape[1])}, name="pr")


def test_the_statistics_are_pyhomogeneitys_on_the_real_stations(data):
    rain = gr.open_stations(data / "stations/rbsn77").pr
    found, totals = gr.homogeneity(rain), rain.resample(time="YS").sum(min_count=12).to_pandas()
    for station, row in found.iterrows():
        series = totals[station].dropna()
        for name, test in (("snht", "snht_test"), ("buishand", "buishand_range_test"), ("pettitt", "pettitt_test")):
            _, before, _, statistic, _ = getattr(pyhomogeneity, test)(series.to_numpy(), sim=None)
            assert (row[name], row[f"{name}_year"]) == (pytest.approx(statistic), series.index[before - 1].year)
        assert row.von_neumann == pytest.approx((series.diff() ** 2).sum() / ((series - series.mean()) ** 2).sum())
    assert len(found) == 77 and found.verdict["40706"] == "suspect"


@pytest.mark.parametrize("years", [20, 60])
def test_each_test_rejects_a_twentieth_of_homogeneous_series(years):
    found = gr.homogeneity(annual(np.random.default_rng(1).normal(300, 50, (years, 5000))), level=0.05)
    for test in ("snht", "buishand", "pettitt", "von_neumann"):
        assert (found[f"{test}_p"] <= 0.05).mean() == pytest.approx(0.05, abs=0.01)


def test_a_break_is_dated_and_untestable_series_say_so():
    values = np.random.default_rng(2).normal(300, 30, (40, 4))
    values[25:, 0] += 150
    values[3, 0], values[8:, 1], values[:, 2] = np.nan, np.nan, 100
    found = gr.homogeneity(annual(values))
    assert found.verdict.tolist() == ["suspect", "too short", "constant", "useful"] and found.break_year[0] == 1985
    assert found.equals(gr.homogeneity(annual(values)))


def test_of_daily_rain_only_days_of_a_millimetre_count():
    rain = network(stations=1, freq="D").pr[:, 0]
    drizzle = rain.where((rain >= 1) | (rain.time.dt.year < 2007), 0.9)
    pd.testing.assert_frame_equal(gr.homogeneity(drizzle), gr.homogeneity(rain))
    totals = rain.where(rain >= 1, 0).resample(time="YS").sum().values
    assert gr.homogeneity(rain).snht.item() == pytest.approx(pyhomogeneity.snht_test(totals, sim=None).T)
