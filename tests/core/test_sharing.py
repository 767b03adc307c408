"""Work shared among threads is all done, once, and an error in any part is raised."""

import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrought.core.blocks import share_out

PLENTY = 10**9


@given(st.integers(1, 3000), st.integers(1, 9), st.sampled_from([1, 16, 32]))
def test_each_item_is_in_one_part(items, threads, grain):
    parts = []
    share_out(lambda start, stop: parts.append((start, stop)), items, PLENTY, threads, grain=grain)
    assert [item for part in sorted(parts) for item in range(*part)] == list(range(items))
    assert all(start % grain == 0 and start < stop for start, stop in parts)


@pytest.mark.parametrize("in_main", [True, False])
def test_an_error_on_either_thread_is_raised(in_main):
    caller, failed = threading.current_thread(), threading.Event()

    def work(start, stop):
        if (threading.current_thread() is caller) == in_main:
            failed.set()
            raise IndexError("no such cell")
        failed.wait(30)

    with pytest.raises(IndexError, match="no such cell"):
        share_out(work, 100, PLENTY, 2)
