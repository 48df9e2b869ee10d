"""The operations of `portable_source` that each exported language writes differently.

PostgreSQL raises an error where a product or a quotient overflows, or underflows to zero.
`times` and `over` mark the ones that can. In every other language they are `*` and `/`.
"""

from typing import Any, TypeAlias

from pvbench.methods.arithmetic import Real
from pvbench.methods.compiling.jit import inlined

#: A list or an array of two numbers: the tolerance, and a count of the terms taken so far. Exported
#: code has no meter, since its tolerance is a constant and it does not report its work.
Meter: TypeAlias = Any


@inlined
def times(x: Real, y: Real) -> Real:
    return x * y


@inlined
def over(x: Real, y: Real) -> Real:
    return x / y


@inlined
def isnan(x: Real) -> bool:
    return bool(x != x)


@inlined
def matters(term: Real, meter: Meter) -> bool:
    """Whether the term is over the tolerance, so that the sum goes on. Such a term is counted."""
    going_on = bool(abs(term) > meter[0])
    meter[1] += going_on
    return going_on
