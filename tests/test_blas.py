"""OpenBLAS on Windows cannot bear two threads in its own pool of threads."""

import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

from metapop import blas, work

SIZES = "{pool['num_threads'] for pool in threadpool_info() if pool['internal_api'] == 'openblas'}"
SIDE_BY_SIDE = """
from concurrent.futures import ThreadPoolExecutor
import metapop
ponds = metapop.load_scenario("example:ponds")
def capacity(_):
    return metapop.run_analysis(ponds).capacity
with ThreadPoolExecutor(2) as pool:
    print(len({round(value, 9) for value in pool.map(capacity, range(30))}))
"""


def pool_sizes():
    return {pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] == "openblas"}


def printed(script):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True, timeout=300
    ).stdout


@pytest.fixture
def as_on_windows(monkeypatch):
    if not pool_sizes():
        pytest.skip("NumPy does not use OpenBLAS here")
    monkeypatch.setattr(blas, "FRAGILE", True)
    # An earlier test's window may have taken its lasting hold.
    monkeypatch.setattr(blas, "_holders", 0)
    monkeypatch.setattr(blas, "_sizes_before", [])
    with threadpool_limits(2, "blas"):
        yield


def test_the_limit_lasts_until_the_last_work_ends_and_is_then_lifted(as_on_windows):
    entered, released, seen = threading.Event(), threading.Event(), []

    def outlasting():
        entered.set()
        released.wait(60)
        seen.append(pool_sizes())
        yield work.Progress("")

    def failing():
        other.start()
        entered.wait(60)
        yield work.Progress("")
        raise ValueError

    other = threading.Thread(target=work.finish, args=[outlasting()])
    with pytest.raises(ValueError):
        work.finish(failing())
    released.set()
    other.join()
    assert (seen, pool_sizes()) == ([{1}], {2})


def test_slices_are_under_the_limit(as_on_windows):
    seen = []
    work.in_slices(lambda *_: seen.append(pool_sizes()), 2, threads=2)
    assert seen == [{1}, {1}]


@pytest.mark.parametrize("first", ["", "import numpy"])
def test_the_window_limits_libraries_that_load_later_too(as_on_windows, first):
    script = f"""
{first}
from metapop import blas, work
blas.FRAGILE = True
blas.make_safe_for_good()
work.finish(step for step in ())
import scipy.linalg
from threadpoolctl import threadpool_info
print({SIZES})
"""
    assert printed(script).strip() == "{1}"


@pytest.mark.parametrize(("rows", "columns"), [(701, 130), (130, 701), (3, 2)])
def test_a_product_in_slices_is_the_product(as_on_windows, rows, columns):
    random = np.random.default_rng(1)
    left, right = random.random((rows, 600))[:, ::2], random.random((columns, 300)).T
    assert_allclose(work.product(left, right), np.einsum("ij,jk", left, right), rtol=1e-13)


def test_two_of_the_users_threads_can_ask_for_eigenvalues_at_once():
    assert printed(SIDE_BY_SIDE).strip() == "1"
