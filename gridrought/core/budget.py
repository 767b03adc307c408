"""How many values a task takes at once, from the memory that a run may use."""

import contextlib
from collections.abc import Iterator

import dask

START_BYTES = 400 * 2**20  # of a process that has loaded its libraries and kernels
USUAL_THREAD_BYTES = 400 * 2**20
LEAST_THREAD_BYTES = 100 * 2**20
_MOST_TIMES_USUAL = 8  # larger tasks are no faster, and fewer of them share the cores badly
_KEY = "gridrought.thread-bytes"


def budgeted(usual_values: int) -> int:
    """A size that suits the usual budget, scaled to the present one."""
    share = dask.config.get(_KEY, USUAL_THREAD_BYTES) / USUAL_THREAD_BYTES
    return max(1, int(usual_values * min(share, _MOST_TIMES_USUAL)))


def threads_within(memory: int | None, threads: int) -> int:
    return threads if memory is None else max(1, min(threads, (memory - START_BYTES) // LEAST_THREAD_BYTES))


@contextlib.contextmanager
def budget(memory: int | None, threads: int) -> Iterator[None]:
    """For graphs that will run on so many threads of a process with this much memory."""
    with dask.config.set({} if memory is None else {_KEY: (memory - START_BYTES) // threads}):
        yield
