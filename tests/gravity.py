"""Small synthetic GRACE files, in the centres' layouts."""

import gzip

import numpy as np
import pandas as pd
import xarray as xr

from tests.downloads import saved

DEGREE = 8
YAML_HEADER = """\
header:
  dimensions:
    degree                : {degree}
    order                 : {degree}
  non-standard_attributes:
    product_id            : {product}-2
    normalization         : fully normalized
    permanent_tide_flag   : {tide}
    earth_gravity_param   :
      units               : m3/s2
      value               : 3.9860044150E+14
    mean_equator_radius   :
      units               : meters
      value               : {radius}
  global_attributes:
    title                 : SYNTHETIC
    institution           : {centre}
    product_version       : RL06
# End of YAML header
"""
OLD_HEADER = """\
FIRST {name} SHM     SYNTHETIC    20131118
EARTH 0.3986004415E+15 {radius}
SHM      {degree}   {degree} 1.00 fully normalized {tide} permanent tide
CMMNT a comment
"""
GFC_HEADER = """\
modelname              {name}
earth_gravity_constant 0.3986004415D+15
radius                 {radius}
max_degree             {degree}
tide_system            {tide}
end_of_head ======
"""


def coefficients(seed):
    values = np.tril(np.random.default_rng(seed).normal(0, 1e-10, (2, DEGREE + 1, DEGREE + 1)))
    values[1, :, 0], values[:, :2] = 0, 0
    values[0, 2, 0] -= 4.84169e-4
    return values


def stokes_text(month, values, header=YAML_HEADER, **fields):
    """The file's name, and its text."""
    start = pd.Timestamp(month)
    end = start + pd.DateOffset(months=1)
    fields = {
        "degree": DEGREE,
        "product": "GSM",
        "tide": "inclusive",
        "radius": "6.3781363E+06",
        "centre": "UTCSR",
        **fields,
    }
    name = f"{fields['product']}-2_{start:%Y%j}-{end - pd.Timedelta(days=1):%Y%j}_GRAC_{fields['centre']}_BA01_0600"
    key, dates = ("gfc", "") if header == GFC_HEADER else ("GRCOF2", f" {start:%Y%m%d}.0000 {end:%Y%m%d}.0000 yynn")
    rows = [
        f"{key} {n:4d} {m:4d} {values[0, n, m]:19.12E} {values[1, n, m]:19.12E} 0.1E-11 0.1E-11{dates}\n"
        for m in range(DEGREE + 1)
        for n in range(max(m, 2), DEGREE + 1)
    ]
    return name, header.format(name=name, **fields) + "".join(rows)


def stokes_files(folder, months=("2005-01", "2005-02", "2005-03"), **fields):
    folder.mkdir(exist_ok=True)
    for month in months:
        name, text = stokes_text(month, coefficients(pd.Timestamp(month).toordinal()), **fields)
        (folder / f"{name}.gz").write_bytes(gzip.compress(text.encode()))
    return folder


def tn14(months):
    rows = []
    for number, start in enumerate(map(pd.Timestamp, months)):
        day = start.to_julian_date() - 2400000.5
        c20, c30 = -4.84169e-4 + number * 1e-10, "NaN" if number < 2 else "9.5717E-07"
        year = start.year + (start.day_of_year - 1) / 365.25
        rows.append(f"{day:.1f} {year:.4f} {c20:.13E} 0.1 0.1 {c30} NaN NaN {day + 30:.1f} {year + 0.0821:.4f}\n")
    return "Title: synthetic SLR C20 and C30 solutions\nProduct:\n" + "".join(rows)


def mascon_file(path, centre, centimetres, middles, step=0.5, **extra):
    """With the variables, attributes and quirks of that centre's published file, around 50-52E 30-32N."""
    units = "Units" if centre == "CSR" else "units"
    lat, lon = (np.arange(start + step / 2, start + 2, step) for start in (30, 50))
    days = (pd.DatetimeIndex(middles) - pd.Timestamp("2002-01-01")) / pd.Timedelta(days=1)
    kind = np.float32 if centre == "CSR" else np.float64
    values = np.broadcast_to(np.reshape(centimetres, (-1, 1, 1)), (days.size, lat.size, lon.size)).astype(kind)
    dataset = xr.Dataset(
        {
            "lwe_thickness": (("time", "lat", "lon"), values, {units: "cm"}),
            "time_bounds": (("time", "timebound" if centre == "CSR" else "bounds"), kind(np.c_[days - 15, days + 15])),
            **{name: (("lat", "lon"), np.broadcast_to(grid, values.shape[1:])) for name, grid in extra.items()},
        },
        {
            "time": ("time", kind(days), {units: "days since 2002-01-01T00:00:00Z", "bounds": "time_bounds"}),
            "lat": ("lat", kind(lat), {units: "degrees_north"}),
            "lon": ("lon", kind(lon), {units: "degrees_east"}),
        },
        {
            "title": f"synthetic {centre} mascons",
            "institution": centre,
            "time_mean_removed": "2004.000 to 2009.999",
            "postprocess_1": f"Water density used: {1025 if centre == 'CSR' else 1000} kg/m^3",
        },
    )
    encoding = {name: {"_FillValue": -99999.0 if centre == "JPL" else None} for name in ("lwe_thickness", *extra)}
    return saved(dataset, path, encoding=encoding, format="NETCDF3_CLASSIC" if centre == "GSFC" else "NETCDF4")
