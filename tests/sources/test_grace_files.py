"""Synthetic Stokes files, tables and mascons."""

import gzip
import math
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal, special

import gridrought as gr
from gridrought.kernels import harmonics
from gridrought.sources.grace.months import monthly_axis
from gridrought.sources.grace.stokes import read_solution
from gridrought.sources.locations import Location
from tests.downloads import saved
from tests.gravity import DEGREE, GFC_HEADER, OLD_HEADER, coefficients, mascon_file, stokes_files, stokes_text, tn14

MONTHS = ("2005-01", "2005-02", "2005-03")


def open_small(paths, **options):
    return gr.open_grace(paths, lmax=DEGREE, **options)


def test_synthesis_matches_a_sum_of_scipys_legendre_functions():
    values = np.tril(np.random.default_rng(0).normal(size=(1, 2, 25, 25)))
    lat, lon = np.array([-90, -33.0, 0, 35.5, 89]), np.array([-170.0, 0, 51.4])
    expected = np.zeros((5, 3))
    for n, m in np.transpose(np.tril_indices(25)).tolist():
        norm = (-1) ** m * math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
        wave = values[0, 0, n, m] * np.cos(m * np.radians(lon)) + values[0, 1, n, m] * np.sin(m * np.radians(lon))
        expected += norm * special.lpmv(m, n, np.sin(np.radians(lat)))[:, None] * wave
    np.testing.assert_allclose(harmonics.synthesize(values, harmonics.legendre(24, lat), lon)[0], expected, atol=1e-4)


@pytest.mark.parametrize("radius", [150, 300, 1000])
def test_gaussian_weights_are_the_kernels_legendre_coefficients(radius):
    b = np.log(2) / (1 - np.cos(radius / 6371))

    def weight(n):
        return integrate.quad(lambda u: np.exp(-u) * special.eval_legendre(n, 1 - u / b), 0, 50, limit=200)[0]

    degrees = [0, 1, 30, 60, 96]
    np.testing.assert_allclose(harmonics.gaussian_weights(96, radius)[degrees], list(map(weight, degrees)), atol=1e-8)


def test_destriping_subtracts_a_savitzky_golay_fit():
    values = np.tril(np.random.default_rng(0).normal(size=(2, 61, 61)))
    result = harmonics.destriped(values)
    np.testing.assert_array_equal(result[..., :5], values[..., :5])
    for order, window in [(5, 19), (20, 5)]:
        run = values[:, order + 1 :: 2, order]
        np.testing.assert_allclose(
            result[:, order + 1 :: 2, order], run - signal.savgol_filter(run, window, 2), atol=1e-12
        )
    assert not result[..., 55:].any()


@pytest.mark.parametrize(
    "fields",
    [
        {"header": OLD_HEADER},
        {"header": GFC_HEADER, "tide": "zero_tide"},
        {"centre": "GFZOP", "tide": "exclusive", "radius": "6.37813646E+06"},
        {"header": OLD_HEADER, "centre": "EIGEN", "tide": "exclusive", "radius": "0.6378136460E+07"},
    ],
)
def test_layouts_give_the_same_storage(tmp_path, fields):
    expected = open_small(stokes_files(tmp_path / "plain"))
    result = open_small(stokes_files(tmp_path / "other", **fields))
    xr.testing.assert_allclose(
        *(each.drop_vars("is_synthetic", errors="ignore") for each in (result, expected)), atol=1e-3
    )
    assert ("GFZ" in result.source) == ("centre" in fields) and expected.synthetic == "true"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip().encode(),
        lambda text: re.sub(r"E([-+]\d\d )", r"D\1", text).replace("yynn\n", "yynn \n\n").encode(),
        lambda text: re.sub(r"(E-\d\d) +-", r"\1-", text).encode(),
        lambda text: re.sub(r"(?m)^GRCOF2 +", "  GRCOF2\t", text).replace("SYNTHETIC", "Zürich").encode("latin-1"),
    ],
)
def test_a_stokes_file_is_the_same_however_it_was_saved_or_named(tmp_path, save):
    (tmp_path / "renamed.txt").write_bytes(save(stokes_text("2005-02", coefficients(1))[1]))
    assert open_small(tmp_path).time.item() == pd.Timestamp("2005-02").value
    solution = read_solution(Location(str(tmp_path / "renamed.txt")), DEGREE)
    np.testing.assert_allclose(solution.coefficients, coefficients(1), rtol=1e-12, atol=0)


@given(cut=st.floats(0, 1), header=st.sampled_from([OLD_HEADER, GFC_HEADER]), junk=st.binary(max_size=3))
def test_a_damaged_file_is_refused_or_read_right(tmp_path_factory, cut, header, junk):
    text = stokes_text("2005-02", coefficients(1), header)[1].encode()
    path = tmp_path_factory.getbasetemp() / "damaged.gfc"
    path.write_bytes(text[: int(cut * len(text))] + junk)
    try:
        solution = read_solution(Location(str(path)), DEGREE)
    except gr.InputError as error:
        assert "damaged.gfc" in str(error)
    else:
        np.testing.assert_allclose(solution.coefficients, coefficients(1), rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace(f": {DEGREE}\n", ": 999999999\n"), "claims degree 999,999,999"),
        (lambda text: text[: text.rindex("GRCOF2")], "cut short: it lacks 1 rows, such as degree 8, order 8"),
        (lambda text: text[:-75], "cut short"),
        (lambda text: text + text[text.rindex("GRCOF2") :], "line 62 repeats"),
        (lambda text: text.replace("E-11", "E-1x", 9), "line 2. does not hold"),
        (lambda text: text.replace("GRCOF2    8    8", "GRCOF2    9    8"), "outside the header's degree"),
        (lambda text: re.sub(r"(GRCOF2    8    5 +\S+)E-\d\d", r"\1E-02", text), "at degree 8, order 5"),
        (lambda text: text + "GRDOTA 2 0 1E-11 0\n", "releases before RL05"),
        (lambda text: text.replace("fully normalized", "unnormalized"), "not fully normalized"),
        (lambda text: text.replace("6.3781363E+06", "6378.1363"), "GM and radius"),
        (lambda text: text.replace("20050201.0000", "20051301.0000"), "date or constant"),
        (lambda text: text + "\n" * 10**7, "far longer"),
    ],
)
def test_bad_stokes_files(tmp_path, change, message):
    (tmp_path / "bad.gz").write_bytes(gzip.compress(change(stokes_text("2005-02", coefficients(1))[1]).encode()))
    with pytest.raises(gr.InputError, match=f"bad.gz.*{message}"):
        open_small(tmp_path)


def test_copies_zips_and_ocean_models_beside_the_solutions_change_nothing(tmp_path):
    expected = open_small(stokes_files(tmp_path / "a"))
    stokes_files(tmp_path / "a", product="GAD")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    for path in list((tmp_path / "b").iterdir()):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
        path.unlink()
    xr.testing.assert_equal(open_small(shutil.make_archive(tmp_path / "c", "zip", tmp_path / "b")), expected)
    xr.testing.assert_equal(open_small(tmp_path), expected)
    with pytest.raises(gr.InputError, match="Give the GSM files"):
        open_small(tmp_path / "a" / "GAD*")
    with pytest.raises(gr.InputError, match="ends at degree 8, below lmax=60"):
        gr.open_grace(tmp_path / "a")
    with pytest.raises(gr.InputError, match="open_grace"):
        gr.open_climate(tmp_path / "a")


def test_c20_is_replaced_and_a_bad_table_is_refused(tmp_path):
    still = np.zeros((2, DEGREE + 1, DEGREE + 1))
    still[0, 3, 0] = 9.5717e-7
    for month in MONTHS:
        name, text = stokes_text(month, still)
        (tmp_path / name).write_text(text)
    table = tmp_path / "tables" / "TN-14.txt"
    table.parent.mkdir()
    table.write_text(tn14(MONTHS), encoding="utf-16")
    twsa = open_small(tmp_path, radius_km=0).twsa.sel(lat=35.5, lon=51.5)  # a table among the files is used
    shape = np.sqrt(5) * (3 * np.sin(np.radians(35.5)) ** 2 - 1) / 2
    millimetres = 6371000.79 * 5513.407 / 3 * 5 / (1 - 0.30253) * shape * 1e-10
    np.testing.assert_allclose(twsa, np.array([-1, 0, 1]) * millimetres, atol=1e-4)
    for text, message in [
        (tn14(MONTHS[:2]), "ends too early, in 2005-02.*GSM-2_2005060"),
        (tn14(MONTHS[::2]), "has a gap"),
        (tn14(MONTHS)[:-30], "line 5 is not a sound row"),
        ("some notes", "holds no correction table"),
    ]:
        table.write_text(text)
        with pytest.raises(gr.InputError, match=f"TN-14.txt.*{message}"):
            open_small(tmp_path / "GSM*", corrections=table)
    with pytest.raises(gr.InputError, match="no GIA rate for degree 2"):
        open_small(tmp_path / "GSM*", gia=table)


@given(st.sets(st.integers(0, 40), min_size=1))
def test_gaps_of_up_to_two_months_are_filled_linearly(months):
    months = np.array(sorted(months))
    starts = (np.datetime64("2005-01") + months).astype("M8[D]").astype(float)
    axis = monthly_axis(np.c_[starts, starts + 28])
    for month, value, filled in zip(
        range(months[0], months[-1] + 1), axis.monthly(months * 2.0), axis.filled, strict=True
    ):
        gap = months[months >= month].min() - months[months <= month].max() - 1
        assert filled == (gap in (1, 2)) and (np.isnan(value) if gap > 2 else value == pytest.approx(2 * month))


@pytest.mark.parametrize(
    ("middles", "expected"),
    [
        (["2011-09-16", "2011-10-16", "2011-10-31", "2011-12-28"], [0, 1, 2, 3]),
        (["2011-11-16", "2012-01-01", "2012-01-16", "2012-02-15"], [0, 1, 2, 3]),
        (["2018-10-16", "2018-11-01", "2018-11-21", "2018-12-16"], [0, 1.5, 3]),
    ],
)
def test_two_mid_points_in_one_month(middles, expected):
    days = np.array(middles, "M8[D]").astype(float)
    axis = monthly_axis(np.c_[days - 15, days + 15])
    assert axis.monthly(np.arange(4.0)).tolist() == expected and not axis.filled.any()
    assert bool(axis.notes) == (len(expected) == 3)


MIDDLES = pd.date_range("2003-01-01", "2010-12-01", freq="MS") + pd.Timedelta(days=15)
CENTIMETRES = np.linspace(10, -9, MIDDLES.size)
ON_BASELINE = 10 * (CENTIMETRES - CENTIMETRES[12:84].mean())
BOX = (50, 30, 52, 32)


@pytest.mark.parametrize(("centre", "step"), [("JPL", 0.5), ("CSR", 0.25), ("GSFC", 0.5)])
def test_mascons_come_out_in_mm_on_the_baseline(tmp_path, centre, step):
    kept = np.arange(MIDDLES.size) != 5
    tws = gr.open_grace(mascon_file(tmp_path / "a.nc", centre, CENTIMETRES[kept], MIDDLES[kept], step), region=BOX)
    np.testing.assert_allclose(tws.twsa, np.broadcast_to(ON_BASELINE[:, None, None], (96, 2, 2)), atol=1e-3)
    np.testing.assert_array_equal(tws.filled, ~kept)
    assert ("sea water" in tws.twsa.attrs.get("caveats", "")) == (centre == "CSR")
    own = gr.open_grace(tmp_path / "a.nc", region=None, resolution=None, baseline=None).twsa
    assert own.shape[1:] == (2 / step,) * 2 and own[0, 0, 0] == 100 and own.baseline == "2004-2009"


def test_gain_factors_and_land_masks(tmp_path):
    gain, land = np.array([2.0, 2, np.nan, np.nan]), np.array([[1.0], [1], [0], [0]])
    path = mascon_file(
        tmp_path / "jpl.nc", "JPL", CENTIMETRES, MIDDLES, scale_factor=gain, land_mask=land, mascon_ID=1.0
    )
    np.testing.assert_allclose(
        gr.open_grace(path, region=BOX).twsa[0] / ON_BASELINE[0], [[2, 1], [np.nan] * 2], rtol=1e-6
    )
    np.testing.assert_allclose(
        gr.open_grace(path, region=BOX, gain=False, land_mask=False).twsa[0], ON_BASELINE[0], rtol=1e-6
    )

    csr = mascon_file(tmp_path / "csr.nc", "CSR", CENTIMETRES, MIDDLES)
    mask = saved(xr.load_dataset(path).land_mask.rename("LO_val"), tmp_path / "mask.nc")
    assert gr.open_grace([mask, csr], region=BOX).twsa[0].isnull().values.tolist() == [[False] * 2, [True] * 2]
    for paths, options, message in [
        ([path, csr], {}, "differ in centre"),
        ([csr, mask, saved(1 - xr.load_dataset(mask), tmp_path / "other.nc")], {}, "differ in their land_mask"),
        ([csr], {"gain": "no"}, "True or False"),
        ([csr], {"corrections": True}, "path of its file"),
        ([mask], {}, "no lwe_thickness"),
        ([csr], {"destripe": True}, "`destripe` is for Stokes"),
        ([csr], {"region": (0, 0, 5, 5)}, "holds no cell"),
        ([csr, stokes_files(tmp_path / "stokes")], {}, "Keep one kind"),
    ]:
        with pytest.raises(gr.InputError, match=message):
            gr.open_grace(paths, **options)


def test_a_spoilt_month_and_a_thin_baseline_are_named(tmp_path):
    folder = stokes_files(tmp_path / "a")
    with pytest.warns(gr.GridroughtWarning, match="Only 3 solutions"):
        assert open_small(folder).twsa.baseline == "2005-01 to 2005-03"
    spoilt = coefficients(0)
    spoilt[1, 4, 2] = 3e-6
    name, text = stokes_text("2005-04", spoilt)
    (folder / name).write_text(text)
    with pytest.raises(gr.InputError, match=f"{name} differs from the other months.*degree 4, order 2"):
        open_small(folder)
