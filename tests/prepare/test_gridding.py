import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pykrige.ok import OrdinaryKriging

import gridrought as gr
from gridrought.prepare.gridding import gridder
from tests.synthetic import network

BOX = (50, 34.5, 52, 36)
PLAIN = {"normals": False, "height_scale": 0, "max_distance_km": None}
KM_PER_DEGREE = 6371 * np.pi / 180
METHODS = ["kriging", "barnes", "micromet", "micromet-kriging"]


def km(lat, lon, stations):
    ends = np.broadcast_arrays(lon, lat, stations.lon.values, stations.lat.values)
    return pyproj.Geod(a=6371e3, b=6371e3).inv(*map(np.array, ends))[2] / 1000


@pytest.fixture(scope="module")
def changing():
    """Stations that open late, close early and miss months."""
    stations = network(stations=18)
    gaps = np.random.default_rng(3).random(stations.pr.shape) < 0.04
    gaps[:110, :2] = gaps[100:, 2] = True
    return stations.assign({name: stations[name].where(~gaps) for name in ("pr", "tasmin", "tasmax")})


@pytest.fixture(scope="module")
def real(data):
    return gr.open_stations(data / "stations/rbsn77")


@pytest.mark.parametrize(
    ("model", "reach", "nugget"), [("exponential", 3, 0), ("exponential", 3, 0.2), ("spherical", 1, 0.1)]
)
def test_kriging_and_its_variance_are_pykriges(changing, model, reach, nugget):
    stations = changing.rename(tasmax="well_depth")
    grid = gr.grid_stations(
        stations, region=BOX, variogram={"model": model, "range_km": 150, "nugget": nugget}, **PLAIN
    )
    for step in (0, 105, 143):
        month = stations.isel(time=step).dropna("station")
        shape = {"sill": 1.0, "range": reach * 150 / KM_PER_DEGREE, "nugget": nugget}
        for name, power in (("pr", 2), ("well_depth", 1)):
            peer = OrdinaryKriging(
                month.lon, month.lat, month[name] ** (1 / power), model, shape, coordinates_type="geographic"
            )
            estimate, variance = peer.execute("grid", grid.lon.values, grid.lat.values)
            np.testing.assert_allclose(
                grid[name][step], estimate.clip(min=0) ** power if power > 1 else estimate, rtol=2e-6, atol=1e-5
            )
        # The sill is the generalized sum of squares about the generalized mean, over n - 1.
        between = km(month.lat.values[:, None], month.lon.values[:, None], month) / KM_PER_DEGREE
        inverse = np.linalg.inv(
            np.where(between > 0, 1 - peer.variogram_function(peer.variogram_model_parameters, between), 1)
        )
        centred = month.well_depth.values - (inverse @ month.well_depth.values).sum() / inverse.sum()
        np.testing.assert_allclose(
            grid.well_depth_variance[step], variance * (centred @ inverse @ centred) / (centred.size - 1), rtol=1e-5
        )


def barnes_twin(month, values, lat, lon):
    between = km(month.lat.values[:, None], month.lon.values[:, None], month)
    kappa = 5.052 * (2 * np.sort(between)[:, 1].mean() / np.pi) ** 2
    residuals = values - [np.average(values, weights=np.exp(-(row**2) / kappa)) for row in between]
    squares = km(lat, lon, month) ** 2
    return np.average(values, weights=np.exp(-squares / kappa)) + np.average(
        residuals, weights=np.exp(-squares / (0.2 * kappa))
    )


def test_barnes_and_micromet_are_their_formulas(changing):
    stations = changing.assign(tdps=changing.tasmin - 3)
    barnes, micromet = (gr.grid_stations(stations, method=method, region=BOX) for method in ("barnes", "micromet"))
    for step, chi, lapse, vapour in ((0, 0.35, 4.4, 0.41), (135, 0.30, 7.8, 0.39)):
        month = stations.isel(time=step).dropna("station")
        rain, heights = month.pr.values, month.orog.values / 1000
        for lat, lon in ((35, 50.5), (36, 51.5), (35.5, 51)):
            at, height = {"lat": lat, "lon": lon}, float(micromet.orog.sel(lat=lat, lon=lon)) / 1000
            flat, rise = barnes_twin(month, rain, lat, lon), min(height - barnes_twin(month, heights, lat, lon), 1.8)
            assert barnes.pr[step].sel(at) == pytest.approx(flat, rel=1e-5)
            assert micromet.pr[step].sel(at) == pytest.approx(flat * (1 + chi * rise) / (1 - chi * rise), rel=1e-5)
            for name, rate in (("tasmax", lapse), ("tdps", vapour * 240.97 / 17.502)):
                expected = barnes_twin(month, month[name].values + rate * heights, lat, lon) - rate * height
                assert micromet[name][step].sel(at) == pytest.approx(expected, abs=1e-4)


def test_the_chain_kriges_micromets_lattice(real):
    year = real[["pr", "orog"]].sel(time="2008")
    lattice, fine = (
        gr.grid_stations(year, method=m, resolution=r) for m, r in (("micromet", 1), ("micromet-kriging", 0.5))
    )
    np.testing.assert_allclose(fine.pr.sel(lat=lattice.lat, lon=lattice.lon), lattice.pr, atol=1e-3)
    nodes = lattice.pr[0].sel(lat=slice(31, 35), lon=slice(50, 54)).stack(node=["lat", "lon"])
    shape = {"sill": 1.0, "range": 3000 / KM_PER_DEGREE, "nugget": 0}
    peer = OrdinaryKriging(nodes.lon, nodes.lat, nodes**0.5, "exponential", shape, coordinates_type="geographic")
    assert fine.pr[0].sel(lat=33, lon=52) == pytest.approx(peer.execute("points", [52.0], [33.0])[0][0] ** 2, rel=1e-5)


@pytest.mark.parametrize("options", [{}, {"normals": False}, {"drift": True}])
def test_leave_one_out_is_the_grid_of_the_other_stations(changing, options):
    for station in (0, 2, 7):  # a short record, one that ends early, and a whole one
        stations = changing.copy(deep=True)
        stations.lat.values[station], stations.lon.values[station] = 35.5, 51
        rest = gr.grid_stations(stations.drop_isel(station=station), region=BOX, **options).sel(lat=35.5, lon=51)
        stations.orog[station] = rest.orog
        alone = gr.leave_one_out(stations, region=BOX, **options).isel(station=station)
        for name in ("pr", "tasmax"):
            np.testing.assert_allclose(alone[name], rest[name].where(stations[name][:, station].notnull()), atol=1e-4)


@pytest.mark.parametrize(
    "options", [*({"method": m} for m in METHODS), {"variogram": "fitted"}, {"variogram": "monthly"}]
)
def test_nothing_of_a_station_is_in_its_own_estimate(changing, options):
    stations = changing[["pr", "orog"]]
    before = gr.leave_one_out(stations, region=BOX, **options).pr
    for station in (0, 7):
        altered = stations.copy(deep=True)
        altered.pr[:, station] = altered.pr[:, station] * 0 + np.random.default_rng(0).uniform(0, 900, 144)
        after = gr.leave_one_out(altered, region=BOX, **options).pr
        np.testing.assert_allclose(after[:, station], before[:, station], atol=1e-7)
        assert abs(after - before).max() > 10


def test_barnes_leaves_out_as_its_formula_would(changing):
    month = changing.isel(time=143).dropna("station")
    nearest = np.sort(km(month.lat.values[:, None], month.lon.values[:, None], month))[:, 1].mean()
    kappa, others = 5.052 * (2 * nearest / np.pi) ** 2, month.drop_isel(station=4)
    weights = np.exp(-(km(others.lat.values[:, None], others.lon.values[:, None], others) ** 2) / kappa)
    values, squares = others.tasmax.values, km(month.lat.values[4], month.lon.values[4], others) ** 2
    expected = np.average(values, weights=np.exp(-squares / kappa))
    expected += np.average(values - weights @ values / weights.sum(1), weights=np.exp(-squares / (0.2 * kappa)))
    assert gr.leave_one_out(changing, method="barnes").tasmax[143].sel(station=month.station[4]) == pytest.approx(
        expected
    )


def test_the_default_beats_the_published_errors_on_the_real_stations(real):
    rain = real[["pr", "orog"]].sel(time=slice("1989", "2018"))
    assert gr.grid_stations(rain).pr.loo_rmse <= 27.5
    assert gr.grid_stations(rain, variogram={"range_km": 300}, **PLAIN).pr.loo_rmse == pytest.approx(26.7, abs=0.05)
    errors = (gr.leave_one_out(rain).pr - rain.pr).values
    assert np.isfinite(errors).sum() == rain.pr.count() and np.nanmean(errors**2) ** 0.5 == pytest.approx(
        gr.grid_stations(rain).pr.loo_rmse
    )


def test_daily_rain_keeps_its_mean(data):
    rain = gr.open_stations(data / "stations/daily30", freq="day")[["pr", "orog"]]
    assert abs(gr.grid_stations(rain, resolution=2).pr.loo_bias) < 0.1 * rain.pr.mean()


def test_a_cells_climate_does_not_jump_when_a_wet_station_opens():
    stations = network(years=20)[["pr", "orog"]]
    stations["pr"] = xr.ones_like(stations.pr) * np.where(np.arange(14) == 0, 200, 20)
    stations.pr[:120, 0] = np.nan
    steady, jumping = (gr.grid_stations(stations, region=BOX, normals=normals).pr for normals in (True, False))
    assert abs(steady[0] / steady[-1] - 1).max() < 0.01 and abs(jumping[0] / jumping[-1] - 1).max() > 0.25


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from(METHODS))
def test_rain_is_never_negative_a_dry_month_is_dry_and_order_does_not_matter(seed, method):
    stations = network(stations=9, years=6, seed=seed)
    stations["pr"] = (stations.pr - 15).clip(min=0)
    stations.pr[5] = 0
    grid = gr.grid_stations(stations, method=method, region=BOX)
    assert (
        grid.pr.min() >= 0
        and grid.pr.notnull().all()
        and (grid.pr[5] == 0).all()
        and (grid.tasmin <= grid.tasmax).all()
    )
    turned = stations.isel(station=slice(None, None, -1), time=slice(None, None, -1)).transpose("station", "time")
    xr.testing.assert_allclose(gr.grid_stations(turned, method=method, region=BOX), grid, atol=1e-4)


def test_cells_far_from_any_station_that_reports_are_masked(changing):
    grid = gr.grid_stations(changing, region=(49, 34, 54, 37), max_distance_km=60)
    for step in (0, 143):
        month = changing.isel(time=step).dropna("station")
        nearest = km(grid.lat.values[:, None, None], grid.lon.values[:, None], month).min(axis=-1)
        assert (grid.pr[step].isnull() == (nearest > 60)).all() and (
            grid.pr_variance[step].isnull() == (nearest > 60)
        ).all()
    few = changing.where((changing.time != changing.time[3]) | (changing.station.isin(["s5", "s6"])))
    assert gr.grid_stations(few.assign(orog=changing.orog), region=BOX).pr[3].isnull().all()


def test_twin_gauges_count_as_one_and_a_large_grid_is_lazy_and_the_same(changing, monkeypatch):
    grid = gr.grid_stations(changing, region=BOX)
    doubled = changing.isel(station=[*range(18), 7]).assign_coords(station=np.arange(19))
    xr.testing.assert_allclose(gr.grid_stations(doubled, region=BOX), grid)
    monkeypatch.setattr(gridder, "_VALUES_PER_BLOCK", 200)
    lazy = gr.grid_stations(changing, region=BOX)
    assert lazy.pr.chunks
    xr.testing.assert_allclose(lazy, grid)


def test_a_dem_in_any_projection_sets_the_temperature_of_each_cell(tmp_path):
    stations = network()
    stations = stations.assign_coords(lat=-stations.lat, lon=-stations.lon - 20)  # the Andes
    stations["tas"] = 30 - 0.005 * stations.orog + 0 * stations.pr
    box, crs = (-72, -36, -70, -34.5), "EPSG:32719"
    x, y = np.meshgrid(np.arange(100e3, 560e3, 2e3) + 1e3, np.arange(6300e3, 5900e3, -2e3) - 1e3)
    lon, _ = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    profile = {"height": len(x), "width": x.shape[1], "transform": rasterio.Affine(2e3, 0, 100e3, 0, -2e3, 6300e3)}
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", count=1, dtype="float32", crs=crs, **profile) as raster:
        raster.write((lon + 74)[None] * 700)
    grid = gr.grid_stations(stations, region=box, dem=tmp_path / "dem.tif")
    np.testing.assert_allclose(grid.orog, ((grid.lon + 74) * 700).broadcast_like(grid.orog), atol=3)
    np.testing.assert_allclose(grid.tas, (30 - 0.005 * grid.orog).broadcast_like(grid.tas), atol=1e-4)
    grid.orog.to_netcdf(tmp_path / "dem.nc")
    for dem in (tmp_path / "dem.nc", grid.orog[::-1]):
        xr.testing.assert_allclose(gr.grid_stations(stations, region=box, dem=dem).tas, grid.tas)
    with pytest.warns(gr.GridroughtWarning, match="without elevation"):
        assert "orog" not in gr.grid_stations(stations, region=None)
    for options, message in (
        ({"region": box, "method": "micromet"}, "needs a DEM"),
        ({"region": (-80, -36, -70, -34), "dem": tmp_path / "dem.tif"}, "Give a larger DEM"),
        ({}, "No station lies within 250 km"),
        ({"variogram": {"range": 3}}, "Did you mean 'range_km'"),
    ):
        with pytest.raises(gr.InputError, match=message):
            gr.grid_stations(stations, **options)
