"""A method at each combination of values of its parameters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from typing import Any, TypeAlias

from pvbench.harness.settings import declaration, value_of
from pvbench.harness.table import POINT_COLUMNS, Setting
from pvbench.harness.targets.base import MethodTarget
from pvbench.methods import Method, registry
from pvbench.methods.parameters import Component
from pvbench.reference.input_error import InputError

#: One parameter or several, for their declared values; or the values by parameter.
Over: TypeAlias = str | Sequence[str] | Mapping[str, Any]

#: Each setting is made and checked before any is measured, which takes some 50 µs.
MOST_SETTINGS = 10_000


def combinations(methods: Sequence[Method], over: Over) -> list[Setting]:
    """Every combination of the values, for each method. The last parameter moves fastest."""
    asked = _as_mapping(over)
    axes = [{key: _values(one, key, given) for key, given in asked.items()} for one in methods]
    if sum(math.prod(map(len, own.values())) for own in axes) > MOST_SETTINGS:
        raise InputError(
            f"this sweep has over {MOST_SETTINGS:,} settings, which is the limit: take fewer values"
        )
    columns = {key: _column(methods[0], key) for key in asked}

    def by_column(method: Method) -> dict[str, Any]:
        values = {name: value_of(method, key) for key, name in columns.items()}
        return {k: v.spec if isinstance(v, Component) else v for k, v in values.items()}

    settings = []
    for method, own in zip(methods, axes, strict=True):
        defaults = by_column(method)
        for values in product(*own.values()):
            moved = registry.method(method, **dict(zip(own, values, strict=True)))
            target = MethodTarget(name=moved.spec, spec=moved)
            settings.append(Setting(method.spec, target, by_column(moved), defaults))
    return settings


def _as_mapping(over: Over) -> dict[str, Any]:
    if isinstance(over, str):
        return {over: None}
    if isinstance(over, Mapping | list | tuple) and over and all(type(k) is str for k in over):
        return dict(over) if isinstance(over, Mapping) else dict.fromkeys(over)
    raise InputError(
        f"say what to sweep, as 'panels' or as {{'panels': [8, 16, 32]}}, and not as {over!r}"
    )


def _values(method: Method, key: str, given: Any) -> list[Any]:
    declared = declaration(method, key)
    if given is None and isinstance(declared, Component):
        family = next(kind for kind in type(declared).__mro__ if "family" in vars(kind))
        return list(registry.registered(family))
    if given is None and not isinstance(declared, Component):
        if not declared.sweep:
            raise InputError(f"{method.name} declares no values of {key} to sweep: give some")
        return list(declared.sweep)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    # One more than the limit is enough to refuse, and an endless iterator is not run out.
    if not (values := list(islice(given, MOST_SETTINGS + 1))):
        raise InputError(f"there are no values of {key} to sweep")
    return values


def _column(method: Method, key: str) -> str:
    """A parameter must not hide a fixed column, as the `digits` of `mpmath` would."""
    return f"{method.name}.{key}" if key in ("method", *POINT_COLUMNS) else key
