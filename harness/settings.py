"""Looks up the parameters of a p-value method or an lgamma, and lists values of them to try.

A part is a component inside another, such as a method's lgamma. A spec is the text that names a
component and its settings, such as "as63:lgamma=lanczos,lgamma.g=9".
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from pvbench.methods import BetaMethod, Method
from pvbench.methods.parameters import Component, Parameter
from pvbench.methods.tails.as63 import AS63
from pvbench.reference.input_error import InputError, unknown

_Kind = TypeVar("_Kind", bound=Component)

#: `beyond` takes at most this many steps past a parameter's `sweep` values, in each direction.
_MOST_STEPS = 40


def declaration(component: Component, key: str) -> Parameter | Component:
    """Look up a parameter or a part by its name. `lgamma.g` is the parameter g of the lgamma."""
    name, dot, rest = key.partition(".")
    parameters, parts = component.parameters(), component.parts()
    if name in parts:
        return declaration(parts[name], rest) if dot else parts[name]
    if key not in parameters:
        raise unknown(f"{component.name} parameter", key, [*parameters, *parts])
    return parameters[key]


def value_of(component: Component, key: str) -> Any:
    return reduce(getattr, key.split("."), component)


def parameter_values(component: Component, columns: Iterable[str]) -> dict[str, Any]:
    """The component's value for each of a table's columns that names one of its parameters.

    For a part, such as an lgamma, the value returned is its spec.
    """
    values = {}
    for column in columns:
        with suppress(InputError):
            declaration(component, key := column.removeprefix(f"{component.name}."))
            value = value_of(component, key)
            values[column] = value.spec if isinstance(value, Component) else value
    return values


def beyond(declared: Parameter, default: float) -> tuple[list[float], list[float]]:
    """Extend the `sweep` values towards the minimum and towards the maximum, nearest first.

    Evenly spaced values keep their step, if the minimum or maximum is within `_MOST_STEPS` steps.
    Otherwise an integer parameter changes by factors of 2, and a real one by factors of 10. A cap
    on work, such as `max_terms`, moves to the next power of ten.
    """
    known = sorted({*declared.sweep, default})
    steps = np.diff(declared.sweep)
    step = float(steps[0]) if len(steps) > 1 and np.allclose(steps, steps[0], atol=0) else None
    factor = 2 if declared.whole else 10

    def towards(value: float, limit: float) -> Iterator[float]:
        sign = 1 if limit > value else -1
        evenly = step if step and abs(limit - value) <= _MOST_STEPS * step else None
        for _ in range(_MOST_STEPS):
            if value == limit:
                return
            if evenly or not value:
                value += sign * (step or 1)
            elif declared.cap and value > 0:
                power = math.log10(value)
                value = 10.0 ** (math.floor(power) + 1 if sign > 0 else math.ceil(power) - 1)
            else:
                value *= factor ** (sign if value > 0 else -sign)
            value = int(value) if declared.whole else float(f"{value:.12g}")
            value = min(value, limit) if sign > 0 else max(value, limit)
            yield int(value) if declared.whole else value

    return list(towards(known[0], declared.minimum)), list(towards(known[-1], declared.maximum))


def swept(component: Component, quick: bool = False) -> dict[str, tuple[float, ...]]:
    """The `sweep` values of each parameter that has any.

    With `quick`, a list of more than four values is thinned to every second value.
    """
    return {
        key: declared.sweep[:: 2 if quick and len(declared.sweep) > 4 else 1]
        for key, declared in component.parameters().items()
        if declared.sweep
    }


def swept_settings(component: _Kind, quick: bool = False) -> list[tuple[str, _Kind]]:
    """Copies of the component with one parameter changed, each paired with that parameter's key."""
    sweeps = swept(component, quick).items()
    return [(key, component.having(**{key: value})) for key, values in sweeps for value in values]


def lgamma_host(methods: Sequence[Method]) -> BetaMethod | None:
    """The method in which to try each lgamma.

    That is AS 63, whose own error is small, or else the first method that takes an lgamma.
    """
    hosts = [method for method in methods if isinstance(method, BetaMethod)]
    return min(hosts, key=lambda method: not isinstance(method, AS63), default=None)
