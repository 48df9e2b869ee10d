"""The order and the sizes of the parts in which a slow target is asked, on a made-up clock."""

from types import SimpleNamespace

import numpy as np
import pytest

from pvbench import InputError
from pvbench.harness.sampling import pace as module
from pvbench.harness.sampling.pace import TIERS, Pace

BATCH = np.random.default_rng(0).integers(TIERS, size=7000)


class Target:
    """It takes `startup` seconds a run, and `costs[tier]` seconds an input."""

    def __init__(self, monkeypatch, costs, startup=0.0):
        self.now, self.costs, self.startup, self.runs = 0.0, np.array(costs), startup, []
        clock = SimpleNamespace(time=lambda: self.now, monotonic=lambda: self.now)
        monkeypatch.setattr(module, "time", clock)

    def send(self, pace, tiers):
        def ask(part):
            self.now += self.startup + self.costs[tiers[part]].sum()
            return True

        self.runs = list(pace.send(tiers, ask))

    def timed(self, seconds=None, tiers=TIERS):
        pace = Pace(seconds, began=0.0)
        for batch in ([0], *([tier] * 32 for tier in range(tiers))):
            self.send(pace, np.array(batch))
        return pace


@pytest.mark.parametrize("startup", [0, 5])
def test_a_quick_target_gets_each_batch_whole_however_slow_it_is_to_start(monkeypatch, startup):
    target = Target(monkeypatch, [1e-6] * TIERS, startup)
    target.send(target.timed(), BATCH)
    assert [run.tolist() for run in target.runs] == [list(range(len(BATCH)))]


def test_a_slow_target_gets_every_input_once_and_the_cheap_ones_first(monkeypatch):
    target = Target(monkeypatch, 1e-6 * 10.0 ** np.arange(TIERS))
    target.send(pace := target.timed(tiers=5), BATCH)
    order = np.concatenate(target.runs)
    assert sorted(order) == list(range(len(BATCH))) and not pace.unfinished
    assert (np.diff(BATCH[order[:-2]]) >= 0).all()
    assert max(target.costs[BATCH[run]].sum() for run in target.runs) < 3


def test_sampling_stops_in_time_to_leave_some_for_causes(monkeypatch):
    target = Target(monkeypatch, 1e-6 * 10.0 ** np.arange(TIERS))
    pace = target.timed(50, tiers=5)
    pace.step = "sample"
    target.send(pace, BATCH)
    assert 40 <= target.now < 43 and list(pace.unfinished) == ["sample"]
    pace.conclude()
    target.send(pace, BATCH)
    assert set(BATCH[np.concatenate(target.runs)]) == {0, 1, 2, 3} and target.now < 50


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "5"])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(InputError, match="seconds"):
        Pace(seconds)
