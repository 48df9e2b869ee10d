"""The eight R sets, and the p-values that published programs printed for them.

Each set is a pair of samples for Welch's t-test, with the p-value that R gives.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any

from pvbench.reference.statistic import ExactStatistic, exact_statistic


@dataclass(frozen=True)
class RSet:
    number: int
    x: tuple[Fraction, ...]  #: as published; a program sees the nearest doubles
    y: tuple[Fraction, ...]
    r_pvalue: str

    def doubles(self) -> tuple[list[float], list[float]]:
        return [float(value) for value in self.x], [float(value) for value in self.y]

    def statistic(self) -> ExactStatistic:
        """Welch's statistic, exact for the nearest doubles."""
        return exact_statistic(*self.doubles())


@dataclass(frozen=True)
class Program:
    """A published program, and what it printed."""

    source: str
    method: str
    spec: str  #: the method of ours, with its settings, that is most like the program
    printed: Mapping[int, str]  #: p-values by set
    summed_error: str | None  #: the sum over the sets of |p − R's p|
    high_precision: bool


def _rows(name: str) -> Any:
    return json.loads((files("pvbench.reference") / "data" / name).read_text("utf-8"))["rows"]


@cache
def r_sets() -> tuple[RSet, ...]:
    return tuple(
        RSet(
            row["set"],
            tuple(map(Fraction, row["x"])),
            tuple(map(Fraction, row["y"])),
            row["r_pvalue"],
        )
        for row in _rows("r_sets.json")
    )


def published_programs() -> tuple[Program, ...]:
    return tuple(
        Program(
            row["source"],
            row["method"],
            row["spec"],
            {int(number): text for number, text in row.get("p", {}).items()},
            row.get("summed_abs_error_against_r"),
            row.get("high_precision", False),
        )
        for row in _rows("published.json")
    )
