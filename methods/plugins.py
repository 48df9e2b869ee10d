"""Finds the components that a user's plugin defines, and tries each one for mistakes."""

import re
from types import ModuleType

import numpy as np

from pvbench.methods.base import Method
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.moments.base import Moments
from pvbench.methods.parameters import Component
from pvbench.methods.user_code import UserCodeError, blaming
from pvbench.reference.input_error import InputError


def components_in(source: object) -> list[type[Component]]:
    """The classes that a module defines, or the one class given."""
    candidates = [source]
    if isinstance(source, ModuleType):
        own = source.__name__
        candidates = [c for c in vars(source).values() if getattr(c, "__module__", "") == own]
    kinds = [
        kind
        for kind in candidates
        if isinstance(kind, type) and issubclass(kind, Component) and "name" in vars(kind)
    ]
    if not kinds:
        raise InputError("it defines no subclass of Method, LogGamma or Moments with a name")
    return kinds


def errors_of(kinds: list[type[Component]]) -> dict[type[Component], str]:
    """Try each class once, so that its mistakes are found now and not in the middle of a report."""
    errors = {}
    for kind in kinds:
        try:
            with blaming(f"{kind.family} {kind.name}"):
                _try_out(kind)
        except UserCodeError as error:
            errors[kind] = str(error)
    return errors


def _try_out(kind: type[Component]) -> None:
    if not re.fullmatch(r"[\w.+-]+", kind.name):
        raise InputError(f"the name {kind.name!r} may hold only letters, digits and . + - _")
    if "__dataclass_fields__" not in vars(kind):
        raise InputError(f"{kind.__name__} must be decorated with @dataclass(frozen=True)")
    component = kind()
    for key, declared in kind.parameters().items():
        for value in declared.sweep:
            component.having(**{key: value})
    if isinstance(component, Method):
        component.evaluate(2.0, 10.0)
    elif isinstance(component, LogGamma):
        component.log_beta(np.array([5.0]))
    elif isinstance(component, Moments):
        component.mean_and_sd(np.array([1.0, 2.0, 4.0]))
