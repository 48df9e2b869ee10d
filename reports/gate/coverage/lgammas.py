"""Each lgamma at each swept setting: ln Γ itself, and the ln B that a method takes from it.

What reaches p is the absolute error, so where a value is under 1 its error is in ulps of 1.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from pvbench.harness.results.trace import Details
from pvbench.harness.settings import swept_settings
from pvbench.methods import LogGamma, Method, registry
from pvbench.methods.parameters import Component
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.error import Errors, Truth
from pvbench.reference.regions import generator, log_uniform
from pvbench.reports.gate.coverage.entries import Gated, entry_of_errors, noise_from_neighbours
from pvbench.reports.gate.names import VALUES, spec_of

#: Ranges of the argument, each with its number of points. Most are where tests land.
_RANGES = ((1e-4, 0.5, 24), (0.5, 200, 96), (200, 1e8, 48), (1e8, 1e18, 12))
_EXTREMES = ((1e-300, 1e-4, 12), (1e18, 1e300, 12))
#: Whole df give these arguments, and code tends to change its formula at one of them.
_ROUND = (*(k / 2 for k in range(1, 21)), 12, 15, 20, 25, 30, 50, 100, 150, 171, 200, 500, 1000)
#: Enough for ln B to keep 100 bits after its terms cancel, at the largest argument.
_BITS = 170


class _Function(NamedTuple):
    region: str
    method: str  #: of `LogGamma`
    name: str  #: of its argument
    arguments: Array
    truth: Truth


def gate_lgammas(methods: Sequence[Method], quick: bool, seed: int) -> list[Gated]:
    """Every lgamma in the registry, if one of the methods takes any; and those that they name."""
    if not (named := [one for method in methods for one in _lgammas_in(method)]):
        return []
    defaults = [kind() for kind in registry.registered(LogGamma).values()]
    z, a = _arguments(_RANGES + _EXTREMES, quick, seed), _arguments(_RANGES, quick, seed + 1)
    functions = (
        _Function(VALUES, "values", "z", z, _truth(gmpy2.lngamma, z)),
        _Function("log beta", "log_beta", "a", a, _truth(_log_beta, a)),
    )
    found: dict[tuple[str, str], Gated] = {}
    for lgamma in dict.fromkeys(defaults + named):
        settings = [setting for _, setting in swept_settings(lgamma)]
        for function in functions:
            # A rough setting has the rounding of the default, far below its own error.
            most_noise = noise_from_neighbours(_errors(lgamma, function))
            for one in (lgamma, *settings):
                found[one.spec, function.region] = _entry(one, function, most_noise)
    return list(found.values())


def _lgammas_in(component: Component) -> Iterator[LogGamma]:
    for part in component.parts().values():
        yield from [part] if isinstance(part, LogGamma) else _lgammas_in(part)


def _arguments(ranges: Sequence[tuple[float, float, int]], quick: bool, seed: int) -> Array:
    """In rising order, with one in each of some equal steps of the logarithm."""
    random, parts = generator("lgamma", seed), [np.array(_ROUND)]
    for low, high, count in ranges:
        count //= 3 if quick else 1
        parts.append(log_uniform((np.arange(count) + random.random(count)) / count, low, high))
    return np.sort(np.concatenate(parts))


def _log_beta(a: Any) -> Any:
    return gmpy2.lngamma(a) - gmpy2.lngamma(a + 0.5) + gmpy2.log(gmpy2.const_pi()) / 2


def _truth(function: Callable[[Any], Any], arguments: Array) -> Truth:
    """From MPFR, since the lgamma `exact` is mpmath's."""
    with gmpy2.context(precision=_BITS):
        exact = [function(gmpy2.mpfr(one)) for one in arguments.tolist()]
        high, low = np.array([(float(one), float(one - float(one))) for one in exact]).T
    exponent = np.frexp(np.maximum(np.abs(high), 1))[1]
    return Truth(np.ldexp(high, -exponent), np.ldexp(low, -exponent), exponent)


def _errors(lgamma: LogGamma, function: _Function) -> Errors:
    with blaming_if_plugin(lgamma), np.errstate(all="ignore"):
        values = np.array(getattr(lgamma, function.method)(function.arguments.copy()), float)
    errors = function.truth.errors(values)
    scale = np.maximum(np.abs(function.truth.nearest), 1)
    with np.errstate(all="ignore"):
        return Errors(values, (values - function.truth.nearest) / scale, errors.size, errors.status)


def _entry(lgamma: LogGamma, function: _Function, most_noise: Array) -> Gated:
    errors = _errors(lgamma, function)
    details = Details(
        call="lgamma({})" if function.region == VALUES else "log_beta({}, b=0.5)",
        names=(function.name,),
        truth=function.truth.nearest,
        noise=np.minimum(most_noise, noise_from_neighbours(errors)),
    )
    inputs = function.arguments[:, None]
    return entry_of_errors(spec_of(lgamma), function.region, inputs, errors, details)
