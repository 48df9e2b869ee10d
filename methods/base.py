"""The base class of tail methods. A tail method computes the two-sided p-value from t and df."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvbench.methods.parameters import Component
from pvbench.reference.arrays import Array, flattened, with_df
from pvbench.reference.error import Mask, Status, status_of


class Outcome(NamedTuple):
    """A method's result at one point, or arrays of its results at many."""

    value: Any
    work: Any = 0  #: the number of terms, or of evaluations of the integrand
    converged: Any = True


@dataclass(frozen=True)
class Evaluation:
    """A method's results at many points, with a status that says whether each one failed."""

    value: Array
    work: NDArray[np.int64]
    status: NDArray[np.int8]  #: values of `Status`


class Stages(NamedTuple):
    """A method's result in high precision, with one more of its stages made exact each time."""

    exact_arithmetic: Any
    exact_lgamma: Any
    exact_argument: Any


def or_nan(function: Callable[..., Any], *arguments: float) -> Any:
    """Call the function, and return NaN if its arithmetic fails.

    Python raises an exception, or gives a complex number, where C would give an infinity or a NaN.
    """
    try:
        result = function(*arguments)
    except (ArithmeticError, ValueError):
        return math.nan
    return math.nan if isinstance(result, complex) else result


@dataclass(frozen=True)
class Method(Component):
    """A tail method. Define `tail` for one point, or `tails` for arrays."""

    family: ClassVar[str] = "method"
    #: The t and df that the method was designed for, in words. `in_domain` tests given points.
    domain: ClassVar[str] = "any t and df"

    def tail(self, t: float, df: float) -> float | Outcome:
        """The two-sided p-value at t ≥ 0."""
        raise NotImplementedError(f"{self.name} defines neither tail nor tails")

    def tails(self, t: Array, df: Array) -> Outcome:
        """The two-sided p-values for one-dimensional arrays of t ≥ 0 and df."""
        found = [or_nan(self.tail, *point) for point in zip(t.tolist(), df.tolist(), strict=True)]
        outcomes = [Outcome(*one) if isinstance(one, tuple) else Outcome(one) for one in found]
        return Outcome(*zip(*outcomes, strict=True))

    def in_domain(self, t: Array, df: Array) -> Mask:
        """Which points, at t ≥ 0, the method was designed for. The report judges others apart."""
        return np.ones(len(t), np.bool_)

    def over_cap(self, t: Array, df: Array) -> Mask:
        """Which points get NaN at once, because they need more work than a cap allows."""
        return np.zeros(len(t), np.bool_)

    def stages(self, t: float, df: float) -> Stages | None:
        """The runs from which the error is split, as mpmath numbers; None if there can be none.

        A plugin whose own code cannot be emulated may define this, to have its error split.
        """
        # The split is built on this module, so it can be imported only when it is needed.
        found: Stages | None = import_module("pvbench.harness.split").emulated_stages(self, t, df)
        return found

    def switches(self) -> Iterable[tuple[float, float]]:
        """Points (t, df) at which the method changes formula."""
        return ()

    def order(self, df: float) -> float | None:
        """The k for which the error should fall as (first parameter)^−k, if that is known."""
        return None

    def evaluate(self, t: ArrayLike, df: ArrayLike) -> Evaluation:
        """The method's answer at each point, with what it cost and whether it failed.

        Args:
            t: The statistic, of either sign: a number or an array.
            df: The degrees of freedom, greater than 0. It broadcasts with `t`.

        Returns:
            An `Evaluation`, whose `value`, `work` and `status` are arrays of their common shape.

        >>> import pvbench
        >>> pvbench.method("simpson", panels=8).evaluate(2.5, [10, 30]).work.tolist()
        [17, 17]
        """
        flat_t, flat_df, shape = with_df(t, df, "t")
        value, work = np.full(len(flat_t), np.nan), np.zeros(len(flat_t), np.int64)
        converged = np.ones(len(flat_t), np.bool_)
        valid = ~(np.isnan(flat_t) | np.isnan(flat_df))
        if valid.any():
            size = (int(valid.sum()),)
            with np.errstate(all="ignore"):
                found = self.tails(
                    flattened(abs(flat_t[valid]), size), flattened(flat_df[valid], size)
                )
            value[valid], work[valid], converged[valid] = found
        status = status_of(value, flat_t, converged)
        return Evaluation(value.reshape(shape), work.reshape(shape), status.reshape(shape))

    def __call__(self, t: ArrayLike, df: ArrayLike) -> Any:
        """The two-sided p-value: a float for scalars. It warns if a value did not converge."""
        found = self.evaluate(t, df)
        if count := np.count_nonzero(found.status == Status.NOT_CONVERGED):
            message = f"{self.spec} did not converge at {count} of {found.value.size} points"
            warnings.warn(message, UserWarning, stacklevel=2)
        return found.value if found.value.ndim else float(found.value)
