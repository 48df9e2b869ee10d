"""What to measure: each target that a user names, as it is or at each combination of values."""

import inspect
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any, TypeAlias

from pvbench.harness.settings import declaration, parameter_values
from pvbench.harness.subjects import component_of, subject_target, with_precision
from pvbench.harness.table import RESULT_COLUMNS
from pvbench.harness.tabulating import Setting
from pvbench.harness.targets.base import Target
from pvbench.harness.targets.function import FunctionTarget
from pvbench.methods import registry
from pvbench.methods.parameters import Component
from pvbench.reference.input_error import InputError, unknown
from pvbench.reference.precision import NAMED, Precision

#: One parameter or several, for their declared values; or the values by parameter.
Over: TypeAlias = str | Sequence[str] | Mapping[str, Any]

#: Each setting is made and checked before any is measured, which takes some 50 µs.
MOST_SETTINGS = 10_000
#: Sweeping this name sweeps the working precision, unless the target has such a parameter itself.
_PRECISION = "precision"


def as_they_are(targets: Sequence[Target], precision: Precision) -> list[Setting]:
    return [
        Setting(one.name, with_precision(one, precision), before=component_of(one))
        for one in targets
    ]


def combinations(
    targets: Sequence[Target], over: Over | None, precision: Precision, timed: bool = False
) -> list[Setting]:
    """Every combination of the values, for each target. The last parameter moves fastest.

    If `over` is None, each target sweeps its first parameter, and one that has none stays as it is.
    """
    asked = [_first_parameter(one) if over is None else _as_mapping(over) for one in targets]
    if not any(asked):
        raise InputError(
            f"{targets[0].name} declares no parameter to sweep. Name one and give its values, "
            "as in {'n': [8, 16, 32]}, or measure it as it is"
        )
    axes = [
        {key: _values(target, key, given) for key, given in own.items()}
        for target, own in zip(targets, asked, strict=True)
    ]
    if sum(math.prod(map(len, own.values())) for own in axes) > MOST_SETTINGS:
        raise InputError(
            f"this sweep has over {MOST_SETTINGS:,} settings, which is the limit: take fewer values"
        )
    taken = {"method", "point", *RESULT_COLUMNS, *(["seconds"] if timed else [])}
    owners = {
        key: target for target, own in [*zip(targets, axes, strict=True)][::-1] for key in own
    }
    columns = {key: _column(owner, key, taken) for key, owner in owners.items()}
    return [
        _setting(target, dict(zip(own, values, strict=True)), columns, precision)
        for target, own in zip(targets, axes, strict=True)
        for values in product(*own.values())
    ]


def _setting(
    target: Target, values: dict[str, Any], columns: Mapping[str, str], precision: Precision
) -> Setting:
    cells = {key: _cell(value) for key, value in values.items()}
    if _PRECISION in values and _is_working_precision(target, _PRECISION):
        precision = Precision.parse(values.pop(_PRECISION))
        cells[_PRECISION] = int(precision.name) if precision.name.isdecimal() else precision.name
    moved = target
    if before := component_of(target):
        moved = subject_target(after := registry.configured(before, values), target.problem)
        cells |= parameter_values(after, values)
        # The column of a part names what was given, without the part's own swept parameters.
        for key in {key.rpartition(".")[0] for key in values} & set(values):
            cells |= parameter_values(registry.configured(before, {key: values[key]}), [key])
    elif values and isinstance(target, FunctionTarget):
        _check_keywords(target, values)
        moved = replace(target, keywords=tuple(values.items()))
    by_column = {columns[key]: cell for key, cell in cells.items()}
    return Setting(target.name, with_precision(moved, precision), by_column, before)


def _first_parameter(target: Target) -> dict[str, Any]:
    parameters = component.parameters() if (component := component_of(target)) else {}
    return dict.fromkeys([key for key, declared in parameters.items() if declared.sweep][:1])


def _as_mapping(over: Over) -> dict[str, Any]:
    if isinstance(over, str):
        return {over: None}
    if isinstance(over, Mapping | list | tuple) and over and all(type(k) is str for k in over):
        return dict(over) if isinstance(over, Mapping) else dict.fromkeys(over)
    raise InputError(
        f"say what to sweep, as 'panels' or as {{'panels': [8, 16, 32]}}, and not as {over!r}"
    )


def _values(target: Target, key: str, given: Any) -> list[Any]:
    component = component_of(target)
    if not component and target.version:
        raise InputError(f"{target.name} has no parameters to sweep: measure it as it is")
    if given is None:
        return _declared_values(target, key)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    # One more than the limit is enough to refuse, and an endless iterator is not run out.
    if not (values := list(islice(given, MOST_SETTINGS + 1))):
        raise InputError(f"there are no values of {key} to sweep")
    return values


def _declared_values(target: Target, key: str) -> list[Any]:
    if _is_working_precision(target, key):
        return list(NAMED)
    declared = declaration(component, key) if (component := component_of(target)) else None
    if isinstance(declared, Component):
        family = next(kind for kind in type(declared).__mro__ if "family" in vars(kind))
        return list(registry.registered(family))
    if not (declared and declared.sweep):
        raise InputError(
            f"{target.name} declares no values of {key} to sweep: give some, as in "
            f"{{{key!r}: [8, 16, 32]}} or --over {key}=8,16,32"
        )
    return list(declared.sweep)


def _is_working_precision(target: Target, key: str) -> bool:
    if key != _PRECISION:
        return False
    if component := component_of(target):
        return key not in component.parameters() and key not in component.parts()
    signature = _signature(target)
    return signature is None or key not in signature.parameters


def _signature(target: Target) -> inspect.Signature | None:
    """None for a function, such as one written in C, that does not say what it takes."""
    try:
        return inspect.signature(target.loaded()) if isinstance(target, FunctionTarget) else None
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        return None


def _check_keywords(target: FunctionTarget, keywords: Mapping[str, Any]) -> None:
    """Refuse now a call that would raise the same TypeError at every point."""
    if not (signature := _signature(target)):
        return
    inputs = target.problem.inputs
    try:
        signature.bind(*inputs, **keywords)
    except TypeError as error:
        rest = list(signature.parameters.values())[len(inputs) :]
        names = [
            one.name for one in rest if one.kind in (one.KEYWORD_ONLY, one.POSITIONAL_OR_KEYWORD)
        ]
        takes_any = any(one.kind is one.VAR_KEYWORD for one in rest)
        if names and not takes_any and (lacking := [k for k in keywords if k not in names]):
            raise unknown(f"keyword of {target.name}", lacking[0], names) from None
        call = ", ".join([*inputs, *(f"{key}=..." for key in keywords)])
        raise InputError(
            f"{target.name} cannot be called as {target.name}({call}): {error}. "
            f"Sweep the keywords that it takes after {' and '.join(inputs)}, and each that it needs"
        ) from None


def _cell(value: Any) -> Any:
    """A parameter's value as the table holds it: a number, or else text."""
    if isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    return getattr(value, "__name__", None) or str(value)


def _column(target: Target, key: str, taken: set[str]) -> str:
    """A parameter must not hide another column, as the `digits` of `mpmath` would."""
    owner = component.name if (component := component_of(target)) else target.name
    return f"{owner}.{key}" if key in taken or key in target.problem.inputs else key
