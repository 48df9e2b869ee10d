import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from pvbench import InputError
from pvbench.harness.parallel import in_order, run_jobs, worker_pool

SQUARES = [partial(pow, k, 2) for k in range(300)]


@pytest.mark.parametrize("workers", [1, 3, None])
def test_results_come_in_order_with_progress(workers):
    shares = []
    with worker_pool(workers) as pool:
        found = list(in_order(pool, SQUARES, lambda step, share: shares.append(share)))
    assert found == run_jobs(SQUARES, workers) == [k * k for k in range(300)]
    assert shares == [k / 300 for k in range(301)]


def test_an_executor_of_the_users_is_used_and_left_open():
    with ThreadPoolExecutor(2) as threads:
        with worker_pool(2, threads) as pool:
            assert list(in_order(pool, [os.getpid])) == [os.getpid()]
        assert threads.submit(abs, -1).result() == 1


def test_an_error_does_not_wait_for_running_jobs():
    with pytest.raises(ZeroDivisionError):
        run_jobs([partial(divmod, 1, 0), *[partial(time.sleep, 3600)] * 20], workers=2)


def test_a_dead_worker_is_not_our_bug():
    with pytest.raises(InputError, match="status 7"):
        run_jobs([partial(time.sleep, 3600), partial(os._exit, 7)], workers=2)


@pytest.mark.parametrize("arguments", [(0,), (1.5,), ("2",), (1, "a cluster")])
def test_bad_workers_are_refused(arguments):
    with pytest.raises(InputError), worker_pool(*arguments):
        pass
