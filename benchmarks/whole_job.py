"""The whole national job beside its bare I/O and a script; then larger, hourly, and updated. On Linux.

python benchmarks/whole_job.py [FOLDER]

The synthetic input takes about 4 GB. It is kept in FOLDER for the next time, if one is given.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import downloads
from timing import print_versions

JOB = "--scale", "1,3,6,12,24,48", "--calibration", "1979-2017", "--set", "outputs.formats=zarr"
E0_ALONE = "--index", "e0", "--set", "e0.freq=month", "--set", "outputs.formats=zarr"


def timed(*words: object) -> dict[str, float]:
    words = (sys.executable, Path(__file__).with_name("jobs.py"), *words)
    return json.loads(subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE).stdout)


def made(folder: Path, make: Callable[[Path], None]) -> Path:
    if not folder.exists():
        shutil.rmtree(partial := folder.with_name("partial"), ignore_errors=True)
        make(partial)
        partial.rename(folder)
    return folder


def prepared(home: Path) -> dict[str, Path]:
    makers = {
        "daily": lambda path: downloads.daily(path, "1979-01-01", "2017-12-31"),
        "month": lambda path: downloads.daily(path, "2018-01-01", "2018-01-31"),
        "larger": lambda path: downloads.daily(path, "1979-01-01", "2017-12-31", downloads.TEN_TIMES),
        "hourly": lambda path: downloads.hourly(path, "2008-01", "2017-12"),
        "grib": lambda path: downloads.hourly(path, "2017-01", "2017-12", as_grib=True),
    }
    return {name: made(home / name, make) for name, make in makers.items()}


def main(home: Path) -> None:
    inputs, out = prepared(home), home / "out"

    def ours(name: str, *options: str) -> dict[str, float]:
        shutil.rmtree(out, ignore_errors=True)
        return timed("command", "compute", inputs[name], *options, "--out", out)

    ours("daily", *JOB)  # compiles, and fills the disk's cache
    rounds = [
        {
            "the national job": ours("daily", *JOB),
            "only its reading and writing": timed("only_io", inputs["daily"], out / "indices.zarr", home / "io.zarr"),
            "an update by one month": timed("command", "update", out, inputs["month"]),
        }
        for _ in range(7)
    ]
    found = {
        name: {key: statistics.median(each[name][key] for each in rounds) for key in figures}
        for name, figures in rounds[0].items()
    }
    found |= {
        "scripted with xarray, refet and climate-indices": timed("scripted", inputs["daily"], home / "script.zarr"),
        "ten times the cells": ours("larger", *JOB),
        "the same with `memory: 700MB`": ours("larger", *JOB, "--memory", "700MB"),
        "10 years of hourly NetCDF": ours("hourly", *JOB[:2], *JOB[4:], "--set", "inputs.0.product=era5"),
        "E0 from a year of hourly GRIB": ours("grib", *E0_ALONE),
        "only decoding that GRIB with ecCodes": timed("only_grib", inputs["grib"]),
    }
    print_versions("xarray", "zarr", "netCDF4", "refet", "climate-indices")
    print("| job | s | times the national job | CPU, s | peak, GB | start-up, s |\n|---|--:|--:|--:|--:|--:|")
    for name, each in found.items():
        ratio = each["wall"] / found["the national job"]["wall"]
        print(
            f"| {name} | {each['wall']:.2f} | {ratio:.2f} | {each['cpu']:.1f} | {each['peak']:.2f} | "
            f"{each['start']:.1f} |"
        )
    print(
        {name: f"{sum(file.stat().st_size for file in path.iterdir()) / 1e9:.2f} GB" for name, path in inputs.items()}
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
