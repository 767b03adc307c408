"""Palmer beside climate-indices, and JDI and ADI beside their NumPy twins looped over the cells, on synthetic data.

python benchmarks/multivariate.py
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from indices import FIRST, LAST, monthly_input, on_grid
from timing import measure, print_heading, print_row

import gridrought as gr

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.indices import multivariate_twins as twins


def palmer(pr: xr.DataArray, e0: xr.DataArray) -> None:
    from climate_indices import palmer as peer

    arguments = pr.values / 25.4, e0.values / 25.4, 6.0, FIRST, FIRST, LAST
    results = {}

    def theirs() -> None:
        results["pdsi"] = peer.pdsi(*arguments, spatial_time_major=True)[0]

    print_row("Palmer", "climate-indices", measure(theirs, 3), measure(lambda: gr.palmer(pr, e0, awc=152.4), 21))
    assert np.nanmedian(abs(results["pdsi"] - gr.palmer(pr, e0, awc=152.4).pdsi)) < 1e-4  # the same job was done


def jdi(pr: xr.DataArray, job: str, cells: int) -> None:
    """The twin's time is that of `cells` cells, scaled to all."""
    series = pr.values.reshape(len(pr), -1).T
    twin = measure(lambda: [twins.jdi(rain) for rain in series[:cells]], 1)
    print_row(
        job, "NumPy twin", twin._make(seconds * len(series) / cells for seconds in twin), measure(lambda: gr.jdi(pr), 7)
    )


def adi(pr: xr.DataArray, e0: xr.DataArray) -> None:
    found = gr.palmer(pr, e0)
    inputs = [gr.spi(pr), gr.spei(pr, e0, scale=1), found.z, found.pdsi, gr.spi(pr, scale=12)]
    series = np.stack(inputs, axis=-1).reshape(468, -1, 5).swapaxes(0, 1).astype(float)
    print_row(
        "ADI",
        "NumPy twin",
        measure(lambda: [twins.adi(cell) for cell in series], 1),
        measure(lambda: gr.adi(inputs), 21),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_heading("climate-indices")
    rain, demand = monthly_input()
    palmer(rain, demand)
    jdi(rain, "JDI", rain[0].size)
    jdi(on_grid(np.concatenate([rain, rain * 1.1, rain * 0.9])[:1020], "MS"), "JDI, 85 years", 100)
    adi(rain, demand)
