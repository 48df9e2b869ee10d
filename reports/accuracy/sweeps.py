"""Each declared parameter swept over the eight sets."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pvbench.harness.r_sets import SetEntry, on_sets, set_facts, worst_error
from pvbench.harness.settings import swept
from pvbench.methods import BetaMethod, LogGamma, Method

#: An order is fitted to the last points whose error is this many times the rounding noise.
_CLEAR_OF_NOISE = 100
_SIGN_IS_SURE = 10
_FITTED_POINTS = 4


@dataclass(frozen=True)
class Fit:
    set: int
    expected: float
    order: float
    first: float  #: the range of the parameter that the order was fitted over
    last: float
    changes_sign: bool  #: then two error terms compete, and the slope can mislead


@dataclass(frozen=True)
class Sweep:
    name: str  #: what is held fixed
    parameter: str
    values: tuple[float, ...]
    specs: tuple[str, ...]
    entries: tuple[tuple[SetEntry, ...], ...]  #: for each value, for each set
    fits: tuple[Fit, ...]
    leading: bool  #: this is the first parameter of a method


@dataclass(frozen=True)
class Grid:
    """The worst error over the sets, against two parameters at once."""

    name: str
    parameters: tuple[str, str]
    values: tuple[tuple[float, ...], tuple[float, ...]]
    errors: tuple[tuple[float, ...], ...]


def method_sweeps(method: Method, quick: bool) -> Iterator[Sweep]:
    for position, (key, values) in enumerate(swept(method, quick).items()):
        name = method.having(**{key: getattr(type(method)(), key)}).spec
        variants = [method.having(**{key: value}) for value in values]
        yield _sweep(name, key, values, variants, method.order if position == 0 else None)


def lgamma_sweeps(host: BetaMethod, lgamma: LogGamma, quick: bool) -> Iterator[Sweep]:
    for key, values in swept(lgamma, quick).items():
        variants = [host.having(lgamma=lgamma.having(**{key: value})) for value in values]
        yield _sweep(host.having(lgamma=lgamma).spec, f"lgamma.{key}", values, [*variants], None)


def lgamma_grid(host: BetaMethod, lgamma: LogGamma, quick: bool) -> Grid | None:
    if len(axes := list(swept(lgamma, quick).items())) < 2:
        return None
    (row_key, rows), (column_key, columns) = axes[:2]

    def worst(row: float, column: float) -> float:
        variant = lgamma.having(**{row_key: row, column_key: column})
        return worst_error(on_sets(host.having(lgamma=variant)))

    errors = tuple(tuple(worst(row, column) for column in columns) for row in rows)
    return Grid(host.having(lgamma=lgamma).spec, (row_key, column_key), (rows, columns), errors)


def _sweep(
    name: str,
    key: str,
    values: tuple[float, ...],
    variants: list[Method],
    order: Callable[[float], float | None] | None,
) -> Sweep:
    """Only a method's first parameter has an `order`."""
    entries = tuple(on_sets(variant) for variant in variants)
    fits = [
        fit
        for fact, line in zip(set_facts(), zip(*entries, strict=True), strict=True)
        if order and (expected := order(fact.df)) and (fit := _fit(values, line, expected))
    ]
    return Sweep(
        name=name,
        parameter=key,
        values=values,
        specs=tuple(variant.spec for variant in variants),
        entries=entries,
        fits=tuple(fits),
        leading=order is not None,
    )


def _fit(values: tuple[float, ...], line: tuple[SetEntry, ...], expected: float) -> Fit | None:
    def clear_of_noise(times: float) -> list[tuple[float, float]]:
        return [
            (value, entry.error)
            for value, entry in zip(values, line, strict=True)
            if value > 0 and times * max(entry.noise_ulps, 1) < entry.ulps < math.inf
        ]

    if len(last := clear_of_noise(_CLEAR_OF_NOISE)[-_FITTED_POINTS:]) < 2:
        return None
    logs = np.log(np.abs(last))
    slope = np.polyfit(logs[:, 0], logs[:, 1], deg=1)[0]
    signs = clear_of_noise(_SIGN_IS_SURE)[-3 * _FITTED_POINTS :]
    changes_sign = any(one * two < 0 for (_, one), (_, two) in pairwise(signs))
    return Fit(line[0].set, expected, -float(slope), last[0][0], last[-1][0], changes_sign)
