"""Algorithm AS 63 (Majumder and Bhattacharjee, Applied Statistics 22, 1973).

    I_x(p, q) = x^p y^(q−1) / (p B(p, q)) · Σ c_k,    y = 1 − x,

with Soper's reduction, an integration by parts, for the first ⌊q + y(p + q)⌋ terms. The terms fall
like x^k. So the series is quick at small df, and needs about 35 df/t² terms once df is large.

Unlike the published routine, ours has a cap on the terms. It also multiplies each term's factors
in another order, which changes only the last bits.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from pvbench.methods.arithmetic import Real, exp, log
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import helper, pointwise
from pvbench.methods.parameters import parameter, powers_of_ten, powers_of_two


@helper
def _series(p: Real, q: Real, x: Real, y: Real, tol: float, cap: int) -> tuple[Real, int, bool]:
    reductions = int(min(q + y * (p + q), cap))
    term = total = 1 + 0 * x
    for k in range(1, cap + 1):
        if k <= reductions:
            term *= (q - k) * (x / y) / (p + k)
        elif k == reductions + 1:
            term *= (q - k) * x / (p + k)
        else:
            term *= (p + q + (k - reductions - 2)) * x / (p + k)
        total += term
        if abs(term) <= tol and abs(term) <= tol * total:
            return total, k, True
    return total, cap, False


@pointwise
def _as63(a: Real, x: Real, log_beta: Real, tol: float, cap: int) -> tuple[Real, int, bool]:
    if not 0 < x < 1:
        return x, 0, True
    p, q, y = a, 0.5 + 0 * a, 1 - x
    reflected = p < (p + q) * x
    if reflected:
        p, q, x, y = q, p, y, x
    total, terms, converged = _series(p, q, x, y, tol, cap)
    value = total * exp(p * log(x) + (q - 1) * log(y) - log_beta) / p
    return 1 - value if reflected else value, terms, converged


@dataclass(frozen=True)
class AS63(BetaMethod):
    """The series of Applied Statistics algorithm 63."""

    name = "as63"
    source = "Majumder and Bhattacharjee, Applied Statistics 22 (1973), algorithm AS 63"
    formula = "I_x(a, ½) by a power series in x or 1 − x, with Soper's reduction"
    tol: float = parameter(1e-15, minimum=1e-50, maximum=0.5, sweep=powers_of_ten(1e-17, 1e-2))
    # As published it has no cap. Without one, a single value at df = 1e8 can take many seconds.
    max_terms: int = parameter(
        10**5, minimum=1, maximum=10**12, sweep=powers_of_two(1, 256), cap=True
    )

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _as63(a, x, log_beta, self.tol, self.max_terms)

    def switches(self) -> Iterable[tuple[float, float]]:
        return [(1.0, df) for df in (1.0, 5.0, 50.0)]
