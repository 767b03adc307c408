import json

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
import xarray as xr
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource

import gridrought as gr
from gridrought.core.regions import bundled_shapes
from tests.synthetic import forbid_compute, network


@pytest.fixture(scope="module")
def index():
    coords = {
        "time": xr.date_range("2001", periods=3, freq="MS"),
        "lat": np.linspace(25, 40, 31),
        "lon": np.linspace(44, 64, 41),
    }
    values = np.random.default_rng(0).normal(size=(3, 31, 41))
    values[1, :12] = np.nan
    return xr.DataArray(values, coords, name="spi", attrs={"index": "spi"})


def test_weights_are_exactextracts(index):
    raster = NumPyRasterSource(index.values[0, ::-1].copy(), 43.75, 24.75, 64.25, 40.25)
    features = [
        {"type": "Feature", "geometry": json.loads(shapely.to_geojson(s)), "properties": {}}
        for s in bundled_shapes("provinces").values()
    ]
    theirs = exact_extract(raster, features, "mean(coverage_weight=area_spherical_km2)")
    found = gr.zone_means(index.isel(lat=slice(None, None, -1)))
    # It takes a cell's coverage in degrees, and ours is by area within the cell too.
    np.testing.assert_allclose(found[0], [each["properties"]["mean"] for each in theirs], atol=1e-3)
    assert found.area_km2.sum() == pytest.approx(1.62e6, rel=0.01) and found.name_fa.sel(zone="Yazd") == "یزد"
    assert len(set(found.name_fa.values) - set(found.zone.values)) == 31


def area(shape):
    return abs(pyproj.Geod(a=6371e3, b=6371e3).geometry_area_perimeter(shapely.segmentize(shape, 0.05))[0])


def test_class_areas_sum_to_100_with_the_share_without_data(index):
    with forbid_compute():
        found = gr.class_areas(index.chunk(lat=7), "iran")
    np.testing.assert_allclose(found.sum("drought_class"), 100)
    border = bundled_shapes("border")["Iran"]
    south = 100 * area(border.intersection(shapely.box(40, 20, 70, 30.75))) / area(border)
    np.testing.assert_allclose(found.sel(drought_class="no data")[:, 0], [0, south, 0], atol=0.01)
    eddi = gr.class_areas((-index).assign_attrs(index="eddi"), "iran")
    np.testing.assert_allclose(eddi, found)


def test_a_tiny_zone_gets_a_value_and_one_outside_is_reported_in_any_projection(index, tmp_path):
    to_utm = pyproj.Transformer.from_crs(4326, 32639, always_xy=True).transform
    shapes = shapely.transform(
        [shapely.box(51, 35, 51.01, 35.01), shapely.box(50, 10, 51, 11)], to_utm, interleaved=False
    )
    for name in ("zones.gpkg", "zones.shp"):
        fields = {"field_data": [np.array(["دهکده", "far"], object)], "fields": ["Title"], "encoding": "utf-8"}
        pyogrio.raw.write(tmp_path / name, shapely.to_wkb(shapes), **fields, geometry_type="Polygon", crs="EPSG:32639")
        with pytest.warns(gr.GridroughtWarning, match="1 zone.* outside the data.*far"):
            found = gr.zone_means(index, tmp_path / name)
        np.testing.assert_allclose(found.sel(zone="دهکده"), index.sel(lat=35, lon=51))
        assert found.sel(zone="far").isnull().all()


def test_real_boundary_files(data, index):
    osm = gr.zone_means(index, data / "boundaries/osm_provinces.min.geojson")
    assert (
        osm.sizes["zone"] == 31 and any("یزد" in name for name in osm.name_fa.values) and osm.zone.values[0].isascii()
    )
    basins = gr.zone_means(index, data / "boundaries/gcam_basins_clipped_to_iran.geojson")
    assert basins.area_km2.sel(zone="Central_Iran") == pytest.approx(786_358, rel=0.005)
    caspian = gr.zone_means(index, data / "boundaries/moe_caspian/Hozeh30.shp")
    assert any("سفید" in name for name in caspian.zone.values)


def test_points_and_the_stations_of_a_zone(index):
    found = gr.at_points(index, {"Tehran": (35.69, 51.31)})
    np.testing.assert_array_equal(found.sel(station="Tehran"), index.sel(lat=35.5, lon=51.5))
    with pytest.raises(gr.InputError, match=r"Tehran: outside.*latitude, then"):
        gr.at_points(index, {"Tehran": (51.31, 35.69)})
    stations = network()
    np.testing.assert_allclose(
        gr.zone_means(stations.pr, (50, 34, 51, 37))[:, 0], stations.pr.where(stations.lon < 51).mean("station")
    )
