"""The globe at 0.25 degrees: 45 years of monthly means; and two months of days, scaled up. On Linux.

python benchmarks/sizing.py [FOLDER]

The synthetic input takes about 6 GB, and the output 35 GB. The input is kept in FOLDER, if one is given.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import downloads
from timing import print_versions
from whole_job import E0_ALONE, made, timed

YEARS, MEMORY = 45, "2GB"
INDICES = "--scale", "1,3,6,12,24,48", "--calibration", "1991-2020", "--set", "outputs.formats=zarr"


def gigabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*")) / 1e9


def main(home: Path) -> None:
    jobs = {
        "monthly means to 18 indices": (
            YEARS,
            lambda path: downloads.monthly(path, 1980, 2024, downloads.GLOBE),
            INDICES,
        ),
        "daily statistics to monthly E0": (
            2 / 12,
            lambda path: downloads.daily(path, "2017-01-01", "2017-02-28", downloads.GLOBE),
            E0_ALONE,
        ),
    }
    print_versions("xarray", "zarr", "dask")
    print(f"| job | years | s | CPU, s | peak, GB | {YEARS} years: CPU, h | input, GB | output, GB |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name, (years, make, options) in jobs.items():
        inputs, out = made(home / f"globe-{name.split()[0]}", make), home / "out"
        shutil.rmtree(out, ignore_errors=True)
        found = timed("command", "compute", inputs, "--product", "era5", *options, "--memory", MEMORY, "--out", out)
        whole = [YEARS / years * each for each in (found["cpu"] / 3600, gigabytes(inputs), gigabytes(out))]
        print(
            f"| {name} | {years:.2g} | {found['wall']:.0f} | {found['cpu']:.0f} | {found['peak']:.2f} | "
            f"{whole[0]:.1f} | {whole[1]:.0f} | {whole[2]:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
