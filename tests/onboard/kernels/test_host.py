import time

import numpy as np
import pytest

from onboard.errors import BackendError
from onboard.kernels.host import PAGE_BYTES, HostLauncher, address


def copying(source):
    target = np.zeros_like(source)
    return target, ("copy_pages", 1, source, target, PAGE_BYTES, source.nbytes)


@pytest.mark.parametrize("size", [0, 1, PAGE_BYTES, 70 * PAGE_BYTES + 3])
def test_a_download_on_several_threads_is_a_whole_copy(size):
    source = np.random.default_rng(0).integers(1, 256, size, np.uint8)
    copied = HostLauncher(threads=3).download(source)
    assert np.array_equal(copied, source) and not np.shares_memory(copied, source)


def test_a_spare_thread_runs_a_kernel_while_the_block_goes_on():
    target, launch = copying(np.ones(9, np.uint8))
    with HostLauncher(threads=2).aside(*launch):
        deadline_s = time.monotonic() + 30
        while not target.all() and time.monotonic() < deadline_s:
            time.sleep(0.001)
        assert target.all()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_kernel_has_run_by_the_end_of_its_block_however_that_ends(threads):
    host, (outer, first), (inner, second) = HostLauncher(threads=threads), *(copying(np.ones(9)) for _ in range(2))
    with pytest.raises(KeyError), host.aside(*first), host.aside(*second):
        raise KeyError
    assert outer.all() and inner.all()


def test_a_kernel_of_another_version_is_refused_in_a_block_too():
    target, launch = copying(np.ones(9))
    with pytest.raises(BackendError, match="another version"), HostLauncher(threads=2).aside(*launch, 0):
        pass
    assert not target.any()


@pytest.mark.parametrize("dtype", ["i2", [("a", "f4"), ("b", "u1")]])
def test_only_a_contiguous_array_has_an_address(dtype):
    array = np.zeros((4, 6), dtype)
    assert address(array[1:]) == array[1:].ctypes.data
    for scattered in (array[:, ::2], array.T):
        with pytest.raises(BackendError, match="not contiguous"):
            address(scattered)
