"""Tells a point that a cap stopped from a point at which the method is wrong.

A cap is a parameter, such as `max_terms`, that only limits how long a method may run. We chose the
caps, so a point that a cap stops says nothing about the published method until it is run again.
"""

import numpy as np

from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.methods import Method, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.reference.error import Mask, Status

#: A compiled method sums this many terms in about half a second.
_LONGEST_RUN = 10**8


def stopped_by_cap(method: Method, measured: Measurement) -> Mask:
    """The points at which the method has no answer because a cap on its work stopped it."""
    t, df = measured.inputs.T
    unfinished = measured.errors.status == Status.NOT_CONVERGED
    refused = measured.errors.failed & method.over_cap(np.abs(t), df)
    return np.asarray((unfinished | refused) & bool(method.caps()))


def with_caps_raised(method: Method, factor: int) -> Method:
    """The method with each cap multiplied by the factor, but not past the cap's maximum."""
    raised = {k: min(value * factor, cap.maximum) for k, (value, cap) in method.caps().items()}
    return registry.method(method, **raised)


def work_allowed(method: Method, terms: int) -> int:
    """A limit on terms, for this method. A plugin gets a tenth, since it may be plain Python."""
    return terms if method.is_built_in() else terms // 10


def run_past_caps(
    method: Method, at: ReferencePoints, most_work: int | None = None
) -> tuple[Method, Measurement]:
    """Raise the caps tenfold, again and again, until no point is stopped or they reach `most_work`.

    Returns the last setting and its measurement at all the points.
    """
    most_work = most_work or work_allowed(method, _LONGEST_RUN)
    with compiled():
        measured = at.of(method)
        while stopped_by_cap(method, measured).any():
            caps = method.caps().items()
            low = {k: min(v * 10, cap.maximum) for k, (v, cap) in caps if v < most_work}
            if (raised := registry.method(method, **low)) == method:
                break
            method, measured = raised, at.of(raised)
    return method, measured
