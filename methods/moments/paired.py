"""The spread of paired differences, taken without rounding each one to a double."""

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.jit import formula, helper
from pvbench.methods.moments.difference import HEADROOM
from pvbench.methods.moments.summary import Summary, summary_of
from pvbench.reference.arrays import Array


@formula
def _difference(x: float, y: float, c1: Pair, c2: Pair, unit: float) -> Pair:
    one = dd.two_product(dd.shifted(x, c1[1] - unit), c1[0])
    return dd.close_subtract(one, dd.two_product(dd.shifted(y, c2[1] - unit), c2[0]))


@helper
def spread(x: Array, y: Array, c1: Pair, c2: Pair, top: float) -> tuple[Summary, float]:
    """The `Summary` of the differences c₁x − c₂y, after the first one is subtracted from each.

    The second result is the largest of those shifted differences, relative to the size of the data.
    """
    unit = top - HEADROOM
    origin, widest, size, n = dd.ZERO, 0.0, 0.0, 0.0
    for i in range(len(x)):
        if x[i] == x[i]:
            one = _difference(x[i], y[i], c1, c2, unit)
            origin = one if n == 0 else origin
            widest = max(widest, abs(dd.close_subtract(one, origin)[0]))
            size = max(size, abs(dd.shifted(x[i], c1[1] - unit)), abs(one[0]))
            n += 1
    exponent, total, squares = dd.exponent_of(widest), dd.ZERO, dd.ZERO
    for i in range(len(x)):
        if x[i] == x[i]:
            deviation = dd.close_subtract(_difference(x[i], y[i], c1, c2, unit), origin)
            deviation = dd.shifted_pair(deviation, -exponent)
            total, squares = (
                dd.add(total, deviation),
                dd.add(squares, dd.multiply(deviation, deviation)),
            )
    return summary_of(n, 0.0, (total, squares), exponent + unit), widest / size
