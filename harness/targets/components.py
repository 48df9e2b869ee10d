"""Targets for the parts that a t-test is built from: an lgamma, and a mean and variance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.log_gamma import LOG_BETA, LOG_GAMMA
from pvbench.harness.problems.moments import SD
from pvbench.harness.targets.base import Answers, Target
from pvbench.methods import LogGamma, Moments
from pvbench.methods.emulation import log_gamma_at
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.precision import DOUBLE


@dataclass(frozen=True, kw_only=True)
class LogGammaTarget(Target):
    """An lgamma, as a target for the problem `LOG_GAMMA` or `LOG_BETA`."""

    lgamma: LogGamma
    problem: Problem = LOG_GAMMA
    trusted: bool = True

    def ask(self, rows: Array) -> Answers:
        if self.working_precision != DOUBLE:
            return Answers.of(log_gamma_at(self.lgamma, rows[:, 0], self.working_precision))
        function = self.lgamma.log_beta if self.problem == LOG_BETA else self.lgamma.values
        with blaming_if_plugin(self.lgamma), np.errstate(all="ignore"):
            return Answers.of(np.array(function(rows[:, 0].copy()), float))

    def prepared(self, rows: Array) -> Callable[[], object]:
        if self.working_precision != DOUBLE:
            return super().prepared(rows)
        return partial(self.lgamma.values, rows[:, 0].copy())


@dataclass(frozen=True, kw_only=True)
class MomentsTarget(Target):
    """A moments method, as a target for the problem `MEAN` or `SD`."""

    moments: Moments
    problem: Problem = SD
    trusted: bool = True

    def ask(self, rows: Array) -> Answers:
        samples = (self.problem.arguments(row, self.domain) for row in rows)
        with blaming_if_plugin(self.moments), np.errstate(all="ignore"):
            means, sds = np.array([self.moments.mean_and_sd(*x) for x in samples], float).T
        return Answers.of(sds if self.problem == SD else means)
