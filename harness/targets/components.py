"""The steps before the tail as targets: an lgamma, and a way of computing moments."""

from dataclasses import dataclass

import numpy as np

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.log_gamma import LOG_BETA, LOG_GAMMA
from pvbench.harness.problems.moments import SD
from pvbench.harness.targets.base import Answers, Target
from pvbench.methods import LogGamma, Moments
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class LogGammaTarget(Target):
    """It answers the problem `LOG_GAMMA` or `LOG_BETA`."""

    lgamma: LogGamma
    problem: Problem = LOG_GAMMA
    trusted: bool = True

    def ask(self, rows: Array) -> Answers:
        function = self.lgamma.log_beta if self.problem == LOG_BETA else self.lgamma.values
        with blaming_if_plugin(self.lgamma), np.errstate(all="ignore"):
            return Answers.of(np.array(function(rows[:, 0].copy()), float))


@dataclass(frozen=True, kw_only=True)
class MomentsTarget(Target):
    """It answers the problem `MEAN` or `SD`."""

    moments: Moments
    problem: Problem = SD
    trusted: bool = True

    def ask(self, rows: Array) -> Answers:
        samples = (self.problem.arguments(row, self.domain) for row in rows)
        with blaming_if_plugin(self.moments), np.errstate(all="ignore"):
            means, sds = np.array([self.moments.mean_and_sd(*x) for x in samples], float).T
        return Answers.of(sds if self.problem == SD else means)
