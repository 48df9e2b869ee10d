"""Every component by name, and the specs that pick one: `name[:key=value,...]`."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar, cast

from pvbench.methods.base import Method
from pvbench.methods.lgamma.exact import Exact
from pvbench.methods.lgamma.lanczos import Lanczos
from pvbench.methods.lgamma.libm import Libm
from pvbench.methods.lgamma.log_of_gamma import LogOfGamma
from pvbench.methods.lgamma.nr3 import NumericalRecipes3
from pvbench.methods.lgamma.nr6 import NumericalRecipes
from pvbench.methods.lgamma.recurrence import Recurrence
from pvbench.methods.lgamma.stirling import Stirling
from pvbench.methods.moments.compensated import Compensated
from pvbench.methods.moments.textbook import Textbook
from pvbench.methods.moments.two_pass import TwoPass
from pvbench.methods.moments.welford import Welford
from pvbench.methods.parameters import Component
from pvbench.methods.plugins import components_in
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
from pvbench.methods.user_code import blaming, import_file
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
    Exact,
    Textbook,
    TwoPass,
    Welford,
    Compensated,
)

_registered = {(kind.family, kind.name): kind for kind in BUILT_IN}


def register(kind: type[Component]) -> None:
    taken = _registered.setdefault((kind.family, kind.name), kind)
    if taken is not kind:
        raise InputError(f"there is already a {kind.family} named {kind.name!r}")


def registered(family: type[_Kind]) -> dict[str, type[_Kind]]:
    """The components of one family, built-in ones first."""
    return cast(dict[str, type[_Kind]], _named(family.family))


def load_plugin(path: str | Path) -> None:
    """Register every method, lgamma and moments class that a Python file defines.

    Args:
        path: The file. It is run once, as a module, and may import the files beside it.

    Returns:
        None. From then on, specs can name what it defines.

    >>> load_plugin("examples/plugin.py")  # doctest: +SKIP
    """
    with blaming(f"plugin {path}"):
        _adopt(import_file(path))


@cache
def _load_installed_plugins() -> None:
    for entry in entry_points(group=_ENTRY_POINT_GROUP):
        with blaming(f"plugin {entry.name} ({entry.value})"):
            _adopt(entry.load())


def _adopt(source: object) -> None:
    for kind in components_in(source):
        register(kind)


def _named(family: str) -> dict[str, type[Component]]:
    _load_installed_plugins()
    return {name: kind for (its, name), kind in _registered.items() if its == family}


def method(spec: str | Method, **settings: Any) -> Method:
    """The tail method that a spec names. Call it as f(t, df) for the two-sided p-value.

    Args:
        spec: `name[:key=value,...]`, where a dot reaches a part's own parameters; or a method.
        **settings: Values that replace the spec's. A part, such as `lgamma`, takes a spec or
            a component. A key with a dot is passed as `**{"lgamma.g": 9}`.

    Returns:
        A frozen `Method`, whose `spec` names it.

    >>> method("simpson", panels=8).spec
    'simpson:panels=8'
    >>> method("as63:lgamma=lanczos,lgamma.g=9,lgamma.n=11").lgamma
    Lanczos(g=9.0, n=11)
    """
    if isinstance(spec, Method):
        return _configured(spec, settings) if settings else spec
    if not isinstance(spec, str):
        raise InputError(f"method must be a spec such as 'simpson:panels=2000', not {spec!r}")
    return method(cast(Method, _parsed(Method.family, spec)), **settings)


def _parsed(family: str, spec: str) -> Component:
    name, _, rest = spec.partition(":")
    settings: dict[str, str] = {}
    for setting in rest.split(",") if rest.strip() else ():
        key, equals, value = (piece.strip() for piece in setting.partition("="))
        if not (key and equals and value):
            raise InputError(f"in {spec!r}, {setting!r} is not of the form key=value")
        if key in settings:
            raise InputError(f"in {spec!r}, {key} is given twice")
        settings[key] = value
    return _configured(_default(family, name.strip()), settings)


def _default(family: str, name: str) -> Component:
    # A built-in is found without the plugins, so that a broken one cannot take it down.
    kind = _registered.get((family, name)) or _named(family).get(name)
    if kind is None:
        raise unknown(family, name, _named(family))
    return kind()


def _configured(component: _Kind, settings: Mapping[str, Any]) -> _Kind:
    parameters, parts = component.parameters(), component.parts()
    changes: dict[str, Any] = {}
    for key, value in settings.items():
        if key in parameters:
            changes[key] = _number(value) if isinstance(value, str) else value
        elif key.partition(".")[0] not in parts:
            raise unknown(f"{component.name} parameter", key, [*parameters, *parts])
    for key, part in parts.items():
        own = {k.partition(".")[2]: v for k, v in settings.items() if k.startswith(f"{key}.")}
        given = settings.get(key, part.name)
        if isinstance(given, Component) and given.family == part.family:
            part = given
        elif not isinstance(given, str):
            raise InputError(f"{key} must be the name of a {part.family}, not {given!r}")
        elif given != part.name:
            part = _parsed(part.family, given)
        changes[key] = _configured(part, own)
    return component.having(**changes)


def _number(text: str) -> float | str:
    """Text that is no number is passed on, for the parameter to refuse with its range."""
    try:
        return float(text)
    except ValueError:
        return text
