import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridrought as gr
from gridrought.core.flags import MEANINGS
from tests.indices.multivariate_twins import season_moisture
from tests.synthetic import forbid_compute, series


def weather(seed=0, cells=3, wetness=1.0):
    rng, size = np.random.default_rng(seed), (1096, cells)
    rain, demand = rng.gamma(0.8, 8 * wetness, size) * (rng.random(size) < 0.2), rng.uniform(0.5, 6, size)
    return series(rain, "1981-01-01", "D"), series(demand, "1981-01-01", "D")


@pytest.mark.parametrize("wetness", [0.2, 1, 4])
def test_smi_is_the_twins(wetness):
    pr, e0 = weather(wetness=wetness)
    found, season = gr.smi(pr, e0, flags=True).isel(cell=0), {"time": slice("1981-11-15", "1982-06-05"), "cell": 0}
    daily = pr.sel(season).copy(data=season_moisture(pr.sel(season).values, e0.sel(season).values))
    expected = (0.25 - daily.resample(time="MS").mean()) / 0.13
    np.testing.assert_allclose(found.smi.sel(time=slice("1981-11", "1982-06")), expected, atol=1e-6)
    assert found.smi_flag[:12].values.tolist() == [1] * 6 + [MEANINGS["out_of_season"]] * 4 + [0, 0]
    assert (found.smi.isnull() == (found.smi_flag > 0)).all()


@given(st.integers(0, 10_000), st.floats(0, 10), st.floats(0.15, 2), st.integers(1, 365), st.floats(0.05, 0.25))
def test_water_is_conserved_as_the_roots_grow(seed, wetness, depth, sowing, moisture):
    crop = {"root_depth": depth, "sowing": sowing, "harvest": (sowing + 199) % 365 + 1, "sowing_moisture": moisture}
    found = gr.smi(*weather(seed, wetness=wetness), **crop, balance=True)
    assert (
        found.smi.count() >= 30 and found.smi.min() >= -1e-6 and found.smi_moisture.min() >= min(moisture, 0.12) - 1e-12
    )
    np.testing.assert_allclose(
        found.smi_rain - found.smi_evapotranspiration - found.smi_drainage, found.smi_storage_change, atol=1e-9
    )


def test_without_weather_growing_roots_leave_the_moisture_as_it_was_sown():
    pr, e0 = weather()
    np.testing.assert_allclose(gr.smi(pr * 0, e0 * 0).dropna("time"), (0.25 - 0.18) / 0.13, rtol=1e-6)


def test_months_are_spread_and_flagged_and_a_gap_loses_only_its_season():
    pr, e0 = (gr.aggregate(data.rename(name))[:36] for data, name in zip(weather(), ("pr", "e0"), strict=True))
    days = xr.date_range("1981-01-01", "1983-12-31")
    spread = [(data / data.time.dt.days_in_month).reindex(time=days, method="ffill") for data in (pr, e0)]
    found = gr.smi(pr, e0, flags=True)
    np.testing.assert_allclose(found.smi, gr.smi(*spread), atol=1e-6)
    assert (found.smi_flag[10:18] == MEANINGS["monthly_input_spread_over_days"]).all()
    holed = gr.smi(pr.drop_isel(time=13), e0.drop_isel(time=13), flags=True).reindex_like(found)
    assert (holed.smi_flag[14:18] == MEANINGS["input_missing"]).all() and holed.smi[18:].equals(found.smi[18:])


def test_settings_by_cell_and_laziness():
    pr, e0 = weather(cells=40)
    maps = {
        "sowing": xr.DataArray(np.arange(40) + 300, dims="cell"),
        "kc_mid": xr.DataArray(np.linspace(1, 1.2, 40), dims="cell"),
    }
    with forbid_compute():
        lazy = gr.smi(pr.chunk(cell=7, time=100), e0.chunk(cell=7), **maps, flags=True)
    xr.testing.assert_equal(lazy, gr.smi(pr, e0, **maps, flags=True))
    xr.testing.assert_equal(lazy.smi[:, 39], gr.smi(pr, e0, sowing="12-05", kc_mid=1.2)[:, 39])
    for options, message in (
        ({"wilting_point": 0.3}, "must lie below"),
        ({"sowing": "15-11"}, "month and day"),
        ({"field_capacity": 25}, "by volume"),
    ):
        with pytest.raises(gr.InputError, match=message):
            gr.smi(pr, e0, **options)
    with pytest.raises(gr.InputError, match="short crop"):
        gr.smi(pr, e0.assign_attrs(method="asce-tall"))
