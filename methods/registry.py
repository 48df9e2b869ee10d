"""Looks components up by name, and builds one from a spec of the form `name[:key=value,...]`."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar, cast

from pvbench.methods.base import Method
from pvbench.methods.lgamma.base import FunctionLogGamma, LogGamma
from pvbench.methods.lgamma.exact import Exact
from pvbench.methods.lgamma.lanczos import Lanczos
from pvbench.methods.lgamma.lgammal import Lgammal
from pvbench.methods.lgamma.libm import Libm
from pvbench.methods.lgamma.log_of_gamma import LogOfGamma
from pvbench.methods.lgamma.numerical_recipes import NumericalRecipes, NumericalRecipes3
from pvbench.methods.lgamma.recurrence import Recurrence
from pvbench.methods.lgamma.stirling import Stirling
from pvbench.methods.moments.algorithms import Compensated, Textbook, TwoPass, Welford
from pvbench.methods.parameters import Component
from pvbench.methods.plugins import components_in, errors_of
from pvbench.methods.precise.method import Precise
from pvbench.methods.rounded.method import Rounded
from pvbench.methods.tails.as63 import AS63
from pvbench.methods.tails.baseline import Mpmath
from pvbench.methods.tails.finite_series import FiniteSeries
from pvbench.methods.tails.gauss_legendre import GaussLegendre
from pvbench.methods.tails.hill import Hill
from pvbench.methods.tails.lentz import Lentz
from pvbench.methods.tails.normal import Normal
from pvbench.methods.tails.one_minus_cdf import OneMinusCdf
from pvbench.methods.tails.portable import Portable
from pvbench.methods.tails.simpson import Simpson
from pvbench.methods.tails.tanh_sinh import TanhSinh
from pvbench.methods.user_code import UserCodeError, blaming, import_file
from pvbench.reference.input_error import InputError, unknown

_ENTRY_POINT_GROUP = "pvbench.methods"
_Kind = TypeVar("_Kind", bound=Component)

BUILT_IN: tuple[type[Component], ...] = (
    Simpson,
    AS63,
    Lentz,
    TanhSinh,
    GaussLegendre,
    Hill,
    FiniteSeries,
    Normal,
    OneMinusCdf,
    Mpmath,
    Precise,
    Rounded,
    Portable,
    Libm,
    Lanczos,
    NumericalRecipes,
    NumericalRecipes3,
    Stirling,
    LogOfGamma,
    Recurrence,
    Lgammal,
    Exact,
    Textbook,
    TwoPass,
    Welford,
    Compensated,
)

#: Each class, by its family and name. A plugin's class that failed to load has its error instead.
_registered: dict[tuple[str, str], type[Component] | str] = {
    (kind.family, kind.name): kind for kind in BUILT_IN
}


def register(kind: type[Component], error: str | None = None) -> None:
    """Let specs name the class. If `error` is given, naming the class raises that error."""
    taken = _registered.get((kind.family, kind.name))
    if isinstance(taken, type) and taken is not kind:
        raise InputError(f"there is already a {kind.family} named {kind.name!r}")
    _registered[kind.family, kind.name] = error or kind


def registered(family: type[_Kind]) -> dict[str, type[_Kind]]:
    """The components of one family, built-in ones first."""
    return cast(dict[str, type[_Kind]], _named(family.family))


def load_plugin(path: str | Path) -> None:
    """Register every method, lgamma and moments class that a Python file defines.

    Args:
        path: The file. It is run once, as a module, and may import the files beside it.

    Returns:
        None. From then on, specs can name what it defines. A class that raises when it is tried
        is left out with a warning, unless none works, which is an `InputError`.

    >>> load_plugin("examples/plugin.py")  # doctest: +SKIP
    """
    _register_plugin(f"plugin {path}", partial(import_file, path))


@cache
def _load_installed_plugins() -> None:
    for entry in entry_points(group=_ENTRY_POINT_GROUP):
        _register_plugin(f"plugin {entry.name} ({entry.value})", entry.load)


def _register_plugin(plugin: str, load: Callable[[], object]) -> None:
    with blaming(plugin):
        kinds = components_in(load())
        errors = errors_of(kinds)
        if len(errors) == len(kinds):
            raise UserCodeError("\n".join(errors.values()))
        for kind in kinds:
            register(kind, f"{plugin}: {errors[kind]}" if kind in errors else None)
    for error in errors.values():
        warnings.warn(
            f"{error}.\nIt is left out, and the rest of {plugin} is loaded.", stacklevel=3
        )


def _named(family: str) -> dict[str, type[Component]]:
    _load_installed_plugins()
    return {
        name: kind
        for (its_family, name), kind in _registered.items()
        if its_family == family and isinstance(kind, type)
    }


def method(spec: str | Method, **settings: Any) -> Method:
    """The tail method that a spec names. Call it as f(t, df) for the two-sided p-value.

    Args:
        spec: `name[:key=value,...]`, where a dot reaches a part's own parameters; or a method.
        **settings: Values that replace the spec's. A part, such as `lgamma`, takes a spec or
            a component, and `lgamma` also takes any function of z.
            A key with a dot is passed as `**{"lgamma.g": 9}`.

    Returns:
        A frozen `Method`, whose `spec` names it.

    >>> method("simpson", panels=8).spec
    'simpson:panels=8'
    >>> method("as63:lgamma=lanczos,lgamma.g=9,lgamma.n=11").lgamma
    Lanczos(g=9.0, n=11)
    """
    if isinstance(spec, Method):
        return configured(spec, settings) if settings else spec
    if not isinstance(spec, str):
        raise InputError(f"method must be a spec such as 'simpson:panels=2000', not {spec!r}")
    return method(cast(Method, _parse(Method.family, spec)), **settings)


def lgamma(spec: str | LogGamma | Callable[[float], Any], **settings: Any) -> LogGamma:
    """The lgamma that a spec names, or that a function of z computes. See `method`."""
    return cast(LogGamma, configured(_part(LogGamma.family, "lgamma", spec), settings))


def _part(family: str, key: str, given: object) -> Component:
    """The component that is meant by a spec, by a component or its class, or by a function."""
    if isinstance(given, type) and issubclass(given, Component):
        given = given()
    if isinstance(given, Component) and given.family == family:
        return given
    if isinstance(given, str):
        return _parse(family, given)
    if family != LogGamma.family:
        raise InputError(f"{key} must be the name of a {family}, not {given!r}")
    if not callable(given) or isinstance(given, Component):
        raise InputError(f"{key} must be the name of an lgamma or a function of z, not {given!r}")
    name = getattr(given, "__name__", type(given).__name__)
    if getattr(given, "__module__", None) == "math":
        name = f"math.{name}"
    # The name goes into specs and tables, where it must not pass for a registered lgamma.
    return FunctionLogGamma(function=given, name=name + "()" * ((family, name) in _registered))


def _parse(family: str, spec: str) -> Component:
    name, _, rest = spec.partition(":")
    settings: dict[str, str] = {}
    for setting in rest.split(",") if rest.strip() else ():
        key, equals, value = (piece.strip() for piece in setting.partition("="))
        if not (key and equals and value):
            raise InputError(f"in {spec!r}, {setting!r} is not of the form key=value")
        if key in settings:
            raise InputError(f"in {spec!r}, {key} is given twice")
        settings[key] = value
    return configured(_default(family, name.strip()), settings)


def _default(family: str, name: str) -> Component:
    # A built-in is found without the plugins, so that a broken plugin cannot block it.
    if (family, name) not in _registered:
        _load_installed_plugins()
    kind = _registered.get((family, name))
    if kind is None:
        raise unknown(family, name, _named(family))
    if isinstance(kind, str):
        raise UserCodeError(kind)
    return kind()


def configured(component: _Kind, settings: Mapping[str, Any]) -> _Kind:
    """The component with these settings, whose keys are those of a spec, such as `lgamma.g`."""
    parameters, parts = component.parameters(), component.parts()
    changes: dict[str, Any] = {}
    for key, value in settings.items():
        if key in parameters:
            changes[key] = _number(value) if isinstance(value, str) else value
        elif key.partition(".")[0] not in parts:
            raise unknown(f"{component.name} parameter", key, [*parameters, *parts])
    for key, part in parts.items():
        own = {k.partition(".")[2]: v for k, v in settings.items() if k.startswith(f"{key}.")}
        given = settings.get(key, part)
        # Naming the part that is already there keeps its settings.
        if not (isinstance(given, str) and given == part.name):
            part = _part(part.family, key, given)
        changes[key] = configured(part, own)
    return component.having(**changes)


def _number(text: str) -> float | str:
    """The text as a number. Other text is kept, so that the parameter can say what it takes."""
    try:
        return float(text)
    except ValueError:
        return text
