import multiprocessing
import time

import pytest

from pvbench.harness.parallel import worker_pool


@pytest.mark.parametrize("cores", ["1", "3"])
def test_a_pool_gives_each_result_or_its_error(monkeypatch, cores):
    monkeypatch.setenv("PVBENCH_THREADS", cores)
    with worker_pool() as pool:
        assert list(pool.map(pow, range(50), [2] * 50)) == [k * k for k in range(50)]
    with pytest.raises(ZeroDivisionError), worker_pool() as pool:
        pool.submit(divmod, 1, 0).result()


def test_an_error_does_not_wait_for_running_jobs(monkeypatch):
    monkeypatch.setenv("PVBENCH_THREADS", "2")
    monkeypatch.setattr("sys.platform", "linux")
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("there are no workers without fork")
    with pytest.raises(ZeroDivisionError), worker_pool() as pool:
        endless = pool.submit(time.sleep, 3600)
        pool.submit(divmod, 1, 0).result()
    assert endless.exception() is not None
