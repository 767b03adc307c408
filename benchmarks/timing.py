"""Timing that the benchmarks share."""

import gc
import importlib.metadata
import os
import platform
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Seconds(NamedTuple):
    wall: float
    cpu: float

    def __add__(self, other: "Seconds") -> "Seconds":  # type: ignore[override]
        return Seconds(self.wall + other.wall, self.cpu + other.cpu)


def measure(work: Callable[[], object], repeats: int) -> Seconds:
    """The median of some runs, after one that compiles and warms up."""
    work()
    runs = []
    for _ in range(repeats):
        gc.collect()
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return Seconds(*map(statistics.median, zip(*runs, strict=True)))


def print_versions(*packages: str) -> None:
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("gridrought", *packages))
    print(f"{versions}; Python {platform.python_version()}, {os.cpu_count()} cores\n")


def print_heading(*packages: str) -> None:
    print_versions(*packages)
    print("| job | peer | peer, s | ours, s | times faster | peer, CPU s | ours, CPU s | times less CPU |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")


def print_row(job: str, peer: str, theirs: Seconds, ours: Seconds) -> None:
    cells = (f"{a:.3f} | {b:.4f} | {a / b:.1f}" for a, b in zip(theirs, ours, strict=True))
    print(f"| {job} | {peer} | {' | '.join(cells)} |", flush=True)
