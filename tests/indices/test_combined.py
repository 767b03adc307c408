"""ADI and CDI, and the indices that they are made of."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gridrought as gr
from gridrought.core.flags import MEANINGS
from tests.indices import multivariate_twins as twins
from tests.synthetic import forbid_compute, grid, network, rain, series

NAMES, SIGNS = ["spi", "eddi", "pdsi", "smi", "sgi"], np.array([1, -1, 1, -1, 1])


def indices(cells=6, seed=0, count=5):
    """Synthetic and correlated; EDDI and SMI are high when dry."""
    rng = np.random.default_rng(seed)
    values = (
        rng.normal(size=(420, cells))
        + rng.normal(size=(5, 420, cells)) * np.array([0.4, 0.7, 1, 1.4, 2])[:, None, None]
    )
    return [
        series(each * sign, index=name).rename(name).astype("f4")
        for each, sign, name in zip(values, SIGNS, NAMES, strict=True)
    ][:count]


def turned(inputs):
    return np.stack(inputs, axis=-1).astype(float) * SIGNS[: len(inputs)]


@pytest.mark.parametrize("components", ["all", "first"])
def test_adi_is_the_twins(components):
    inputs = indices()
    inputs[2][50:70, 1] = np.nan
    found = gr.adi(inputs, components=components)
    for cell, table in enumerate(turned(inputs).swapaxes(0, 1)):
        index, shares, loadings = twins.adi(table, 1 if components == "first" else None)
        np.testing.assert_allclose(found.adi[:, cell], index, atol=1e-4)
        np.testing.assert_allclose(found.adi_variance_share[..., cell], shares, atol=1e-6)
        np.testing.assert_allclose(found.adi_loadings[..., cell], loadings, atol=1e-6)


@given(st.integers(2, 5).flatmap(lambda count: st.permutations(range(count))), st.integers(0, 100))
def test_adi_does_not_depend_on_the_order_of_its_inputs(order, seed):
    inputs = indices(seed=seed, count=len(order))
    first, second = gr.adi(inputs), gr.adi([inputs[at] for at in order])
    np.testing.assert_allclose(first.adi, second.adi, atol=1e-5)


def test_adi_rises_with_spi_in_the_wet_months_of_every_real_station(data):
    stations = gr.open_stations(data / "stations/rbsn77").sel(time=slice("1982", None))
    stations = gr.fill_stations(stations, radiation_from_temperature=True)
    pr, e0 = stations.pr, gr.e0(stations, method="asce-short")
    spi, palmer = gr.spi(pr, scale=1), gr.palmer(pr, e0)
    found = gr.adi([spi, gr.spei(pr, e0, scale=1, distribution="gev"), palmer[["z", "pdsi"]], gr.smi(pr, e0)])
    assert found.input.values.tolist() == ["spi_1", "spei_1", "z", "pdsi", "smi"]
    for month in (12, 1, 2, 3):
        rows = spi.time.dt.month == month
        assert (xr.corr(found.adi[rows], spi[rows], "time") > 0.3).all()
    shares = found.adi_variance_share.sel(station="40738").dropna("season")
    assert (
        (shares[:, 0] > 0.44) & (shares[:, 0] < 0.84) & (shares[:, :3].sum("component") > 0.87)
    ).all()  # the study's


def test_one_spi_at_several_scales_is_mspi():
    spi = gr.spi(rain(), scale=[3, 6, 12], flags=True)
    found = gr.adi(spi, components="first", flags=True)
    assert found.input.values.tolist() == ["spi_3", "spi_6", "spi_12"] and (found.adi_flag[:11] & 3 == 1).all()
    assert xr.corr(found.adi, spi.spi.mean("scale")) > 0.95


@pytest.mark.parametrize("name", ["adi", "cdi"])
def test_constants_and_gaps_never_stop_the_grid_and_fits_are_saved(name, tmp_path):
    inputs, function = indices(cells=40), getattr(gr, name)
    inputs[0][:, 0], inputs[1][30, 2], inputs[3][:, 3] = 0, np.nan, np.nan
    for each in inputs:
        each[:, 1] = 0.5
    found = function(inputs, calibration=(1981, 2010), flags=True)
    whole = np.isfinite(turned(inputs)).all(axis=-1)
    assert (np.isfinite(found[name]) == whole).all() and (found[f"{name}_flag"].values[~whole] == 2).all()
    with forbid_compute():
        lazy = function([each.chunk(cell=9) for each in inputs], calibration=(1981, 2010), flags=True)
    xr.testing.assert_equal(lazy, found)
    gr.fit(name, [each[:360] for each in inputs]).save(tmp_path / "fit.nc")
    xr.testing.assert_equal(gr.Fit.load(tmp_path / "fit.nc").apply(inputs[::-1], flags=True), found)
    for others, message in (
        ([inputs[0], inputs[1][12:]], "differ along 'time'"),
        ([inputs[0], inputs[1][:, :5]], "differ along 'cell'"),
        ([inputs[0], inputs[1].rename("well_depth")], "raw variable"),
    ):
        with pytest.raises(gr.InputError, match=message):
            function(others)


def test_ahp_reproduces_saatys_drinks():
    """Saaty (2008), Decision making with the analytic hierarchy process: seven drinks, from coffee to water."""
    matrix = np.ones((7, 7))
    matrix[np.triu_indices(7, 1)] = [
        9,
        5,
        2,
        1,
        1,
        1 / 2,
        1 / 3,
        *[1 / 9] * 4,
        1 / 3,
        1 / 4,
        1 / 3,
        1 / 9,
        1 / 2,
        1,
        1 / 3,
        2,
        1 / 2,
        1 / 3,
    ]
    found = gr.ahp(matrix / matrix.T)
    assert found.weights.round(3).tolist() == [0.177, 0.019, 0.042, 0.116, 0.190, 0.129, 0.327]
    assert round(found.consistency_ratio, 3) == 0.022
    np.testing.assert_allclose(gr.ahp([[[1, 2], ["1/2", 1]], [[1, 8], [0.125, 1]]]).weights, [0.8, 0.2])
    with pytest.warns(gr.GridroughtWarning, match="consistency ratio"):
        gr.ahp([[1, 5, 0.2], [0.2, 1, 5], [5, 0.2, 1]])
    with pytest.raises(gr.InputError, match="row 1, column 2 is 3"):
        gr.ahp([[1, 3], [3, 1]])


def test_entropy_mixed_and_given_weights_by_arithmetic():
    inputs, experts = indices(), np.array([0.10, 0.40, 0.20, 0.15, 0.15])
    table = turned(inputs)[:, 0]
    scaled = (table - table.min(axis=0)) / np.ptp(table, axis=0)
    divergence = 1 - stats.entropy(scaled) / np.log(420)
    entropy, matrix = divergence / divergence.sum(), experts[:, None] / experts
    for options, weights in (
        ({}, entropy),
        ({"pairwise": matrix}, (entropy + experts) / 2),
        ({"pairwise": matrix, "weights": "ahp"}, experts),
        ({"weights": dict(zip(NAMES[::-1], 100 * experts[::-1], strict=True))}, experts),
    ):
        found, expected = gr.cdi(inputs, **options).isel(cell=0), table @ weights
        np.testing.assert_allclose(found.cdi_weights, weights, rtol=1e-6)
        np.testing.assert_allclose(found.cdi, expected, atol=1e-6)
        np.testing.assert_allclose(found.scdi, (expected - expected.min()) / np.ptp(expected), atol=1e-6)

    moved = experts * [1, 1.3, 1, 1, 1]
    before, after = (gr.cdi(inputs, weights=weights).scdi for weights in (experts, moved))
    row = gr.cdi_sensitivity(inputs, weights=experts).loc["eddi", 30]
    expected = abs(after - before).mean(), abs(after - before).max(), 100 * ((after < 0.5) != (before < 0.5)).mean()
    np.testing.assert_allclose(row, expected, rtol=1e-4)


@given(st.integers(0, 4), st.floats(0.01, 5), st.integers(0, 100))
def test_a_drier_input_never_makes_cdi_wetter(which, amount, seed):
    inputs = indices(seed=seed)
    fit, drier = gr.fit("cdi", inputs), list(inputs)
    drier[which] = inputs[which].copy(data=inputs[which].values - amount * SIGNS[which])
    before, after = fit.apply(inputs), fit.apply(drier, flags=True)
    assert (after.cdi < before.cdi).all() and (after.scdi <= before.scdi).all() and after.scdi.min() == 0
    assert after.scdi_flag.max() & MEANINGS["at_limit_or_outside_support"]


def test_swsi_ranks_storage_plus_flow_as_volumes():
    rng = np.random.default_rng(0)
    storage, flow = (
        series(rng.uniform(5, 40, 360)).rename("reservoir_volume"),
        series(rng.gamma(2, 3, 360)).rename("discharge"),
    )
    supply = (storage + flow * flow.time.dt.days_in_month * 0.0864).values.reshape(30, 12)
    percent = 100 * (stats.rankdata(supply, axis=0) - 0.44) / 30.12
    np.testing.assert_allclose(gr.swsi(storage, flow), ((percent - 50) / 12).ravel(), atol=1e-5)
    desert = gr.swsi(0 * flow.rename("runoff"))
    assert (abs(desert) < 1e-6).all() and "stands in" in desert.proxy
    with pytest.raises(gr.InputError, match="Say what each is"):
        gr.swsi(flow.rename("q"))


def test_swsi_of_the_dams_water_years(data):
    dams = gr.open_stations(data / "stations/khorasan_dams_water_years.txt", freq="year")
    percent = 100 * (stats.rankdata(dams.reservoir_volume + dams.inflow, axis=0) - 0.44) / 9.12
    np.testing.assert_allclose(gr.swsi(dams, min_years=9), (percent - 50) / 12, atol=1e-5)


def test_a_deep_water_table_is_dry(tmp_path):
    depth = series(40 + np.random.default_rng(0).gamma(4, 2, 360)).rename("well_depth")
    by_depth, by_level = (gr.sgi(each, distribution="normal") for each in (depth, (900 - depth).rename("well_level")))
    np.testing.assert_allclose(
        by_depth, -stats.zscore(depth.values.reshape(30, 12)).ravel().clip(-3.09, 3.09), atol=1e-5
    )
    np.testing.assert_allclose(by_depth, by_level, atol=1e-5)
    assert xr.corr(gr.sgi(depth), by_level) > 0.95 and "GRACE" in gr.sgi(depth.rename("twsa")).proxy
    gr.fit("sgi", depth).save(tmp_path / "fit.nc")
    xr.testing.assert_equal(gr.Fit.load(tmp_path / "fit.nc").apply(depth), gr.sgi(depth))
    with pytest.raises(gr.InputError, match="made on well_depth"):
        gr.Fit.load(tmp_path / "fit.nc").apply(depth.rename("well_level"))


def test_radiation_by_angstrom_and_sabbagh_and_its_index():
    # FAO-56, example 10: Rio de Janeiro in May has 7.1 of 10.9 hours, and 14.5 MJ m-2 a day.
    values = {"sund": 7.1, "hurs": 64, "tasmax": 25}
    rio = xr.Dataset({name: series([value] * 12) for name, value in values.items()}, {"lat": -22.9})
    assert gr.solar_radiation(rio)[4] * 0.0864 == pytest.approx(14.5, abs=0.05)
    factor = 100 * (0.2 / 3.29 * 10.9 + 1.2 * np.cos(np.radians(22.9)))
    expected = 0.06407 * factor * np.exp(np.radians(22.9) * (7.1 / 12 - 0.04 - 1 / 25))
    assert gr.solar_radiation(rio, psi=[1.2] * 12)[4] * 0.0864 == pytest.approx(expected, rel=1e-3)
    assert gr.solar_radiation(rio.assign(tasmax=rio.tasmax * 0), psi=[1.2] * 12).isnull().all()
    hours = series(np.random.default_rng(0).uniform(4, 9, 360)).rename("sund").assign_coords(lat=35)
    index = gr.solar_index(hours)
    assert xr.corr(index, hours) > 0.9 and xr.corr(gr.classify(index), hours) < -0.8


def test_a_basins_series_does_not_jump_when_a_station_falls_silent():
    stations = network(stations=3)
    trend = xr.zeros_like(stations.pr) + np.arange(144)[:, None] * 0.1
    depth, flow, wet = (
        (trend + np.array([10, 20, 120])).rename("well_depth"),
        (trend + 1).rename("discharge"),
        (trend * [1, 2, 6]).rename("pr"),
    )
    depth[:50, 2] = depth[100:, 0] = flow[5, 0] = np.nan
    np.testing.assert_allclose(gr.basin_series(depth), trend[:, 0] + 50)
    np.testing.assert_allclose(gr.basin_series(flow), (3 * trend[:, 0] + 3).where(np.arange(144) != 5))
    wet[[70, 73], 2] = np.nan
    np.testing.assert_allclose(gr.basin_series(wet), 3 * trend[:, 0], atol=1e-6)
    field = grid(np.random.default_rng(0).random((24, 3, 4))).rename("pr")
    np.testing.assert_allclose(gr.basin_series(field, (49.5, 29.5, 51.5, 30.5)), field[:, 0, :2].mean("lon"))
    with pytest.raises(gr.InputError, match="No station of well_depth lies in the basin"):
        gr.basin_series(depth, (0, 0, 1, 1))
    assert isinstance(gr.basin_series(field).indexes["time"], pd.DatetimeIndex)
