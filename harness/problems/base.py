"""The `Problem` class, which defines a quantity that a target can be asked to compute.

A target is anything whose error is measured. A problem says which inputs the target gets, what the
exact answers (the truth) are, and how the target's answers are to be interpreted.

Inputs are held in a matrix with one row for each call. `rows.py` describes it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pvbench.harness.problems.rows import SignedRegion
from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Truth
from pvbench.reference.exact import DIGITS, Big
from pvbench.reference.input_error import InputError

#: An audit checks whether an error changes a test's decision at these significance levels.
LEVELS = (0.05, 5e-8)
#: The default values of `--alternative` and `--field`.
_DEFAULTS = ("two-sided", "pvalue")


class Significance(NamedTuple):
    """The natural logs of two p-values, which show whether an error changes a test's decision."""

    #: The log of the p-value that a user would infer from the target's answer.
    claimed: Array
    #: The log of the true p-value.
    true: Array
    #: True where the answer describes the small tail itself, and so can hold every digit of p. A
    #: cdf close to 1 is an example of an answer that cannot.
    direct: Mask


@dataclass(frozen=True)
class Invariant:
    """A law that relates the answers at two inputs, and can be checked without the truth.

    For example, the two-sided p-value must be the same at t and at its partner, −t.
    """

    name: str
    #: Given rows of inputs and small relative steps, returns the partner of each row.
    partner: Callable[[Array, Array], Array]
    #: Given the rows, their answers and their partners' answers, returns the amount by which each
    #: pair breaks the law, and the magnitude that this amount is compared with.
    excess: Callable[[Array, Array, Array], tuple[Array, Array]]
    #: True if the two calls may round differently, so that the check must allow for the condition
    #: number.
    conditioned: bool = False


class Answer(Enum):
    """The kind of number that a target returns."""

    PVALUE = "p-value"
    LOG_PVALUE = "natural log of the p-value"
    CRITICAL_VALUE = "critical value"
    DENSITY = "density"
    STATISTIC = "t statistic"
    DF = "degrees of freedom"
    CI_LOW = "low end of the 95% interval"
    CI_HIGH = "high end of the 95% interval"
    LOG_GAMMA = "natural log of the gamma function"
    OTHER = "number"

    @property
    def end_of_interval(self) -> int:
        """−1 for the low end of a confidence interval, 1 for its high end, and otherwise 0."""
        return (self is Answer.CI_HIGH) - (self is Answer.CI_LOW)


#: The results of a whole t-test, keyed by the names that `--field` takes.
FIELDS = {
    "pvalue": Answer.PVALUE,
    "statistic": Answer.STATISTIC,
    "df": Answer.DF,
    "ci-low": Answer.CI_LOW,
    "ci-high": Answer.CI_HIGH,
}


@dataclass(frozen=True)
class SampleLayout:
    """Which samples a whole t-test takes, and how the test compares them."""

    #: The number of samples.
    count: int = 2
    paired: bool = False
    equal_var: bool = False
    #: True if each sample is given as its mean, standard deviation and size, and not as raw values.
    summarised: bool = False

    @property
    def independent(self) -> int:
        """The number of variances to estimate. A paired test has one, for the differences."""
        return 1 if self.paired else self.count

    @property
    def welch(self) -> bool:
        """Whether this is Welch's test, whose df depends on the variances as well as the sizes."""
        return self.independent == 2 and not self.equal_var


class Statistics(NamedTuple):
    """The exact statistics of some t-tests, rounded to doubles, with one element for each test.

    The variances are divided by the squared standard error, so that they cannot overflow.

    In a paired test, the first group is the differences. In a paired or one-sample test, the second
    group is empty: its size and variance are 0.
    """

    t: Array
    df: Array
    n1: Array
    n2: Array
    variance1: Array
    variance2: Array
    #: The standard error, in the data's own units.
    stderr: Array
    #: The mean, or the difference of the two means, in the data's own units.
    estimate: Array


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Something that a target can be asked to compute, such as a two-sided p-value or ln Γ(z).

    To be measured, a problem needs only the names of its `inputs` and its `exact` answers. To be
    audited as well, it must define the other methods that raise `NotImplementedError` here. Code
    outside this folder tells problems apart by their fields, such as `answer`.

    There are two main kinds. A function of the distribution takes two numbers, such as t and df. A
    whole test takes samples, or their summaries, and has to compute t and df itself.
    """

    name: str
    answer: Answer = Answer.PVALUE
    #: The sign of t in the tail that is asked for: −1 for the lower tail (a cdf), 1 for the upper
    #: tail (a survival function, or sf), and 0 for both tails.
    side: int = 0
    #: The samples that a whole test takes. It is None for every other problem.
    groups: SampleLayout | None = None

    #: The names of the arguments.
    inputs: ClassVar[tuple[str, ...]]
    #: By default, an audit samples `points` inputs in each region. Its search for larger errors
    #: then screens `budget` more.
    points: ClassVar[int] = 1500
    budget: ClassVar[int] = 100_000
    #: The share of the search that is spent close to the worst points found, where errors are
    #: measured against the slow, high-precision reference.
    narrowing: ClassVar[float] = 0.04
    #: The names of the regions in which real t-tests usually fall.
    usual: ClassVar[tuple[str, ...]]
    #: Whether a target function may be given arrays, with one call's inputs in each element.
    vectorised: ClassVar[bool] = True
    #: Whether an answer of 0 counts as an underflow in the target, when the truth does not
    #: underflow.
    zero_is_underflow: ClassVar[bool] = True

    @property
    def alternative(self) -> str:
        """The value of `--alternative` that selects this problem.

        It is always "two-sided" for a function of the distribution, because there the name, such as
        "cdf", selects the tail.
        """
        return ALTERNATIVES[self.side if self.groups else 0]

    @property
    def field(self) -> str:
        """The value of `--field` that selects this problem."""
        return next((name for name, answer in FIELDS.items() if answer is self.answer), "pvalue")

    @property
    def title(self) -> str:
        """The name, with the alternative and the field unless they are the defaults."""
        chosen = [one for one in (self.alternative, self.field) if one not in _DEFAULTS]
        return f"{self.name} ({', '.join(chosen)})" if chosen else self.name

    @property
    def levels(self) -> tuple[float, ...]:
        """The significance levels at which this problem's answer decides a test."""
        return LEVELS

    # The inputs

    def signed_regions(
        self, domain: Domain, switches: Sequence[tuple[float, float]] = ()
    ) -> list[SignedRegion]:
        """Return the regions that overlap the domain, once for each sign of t.

        `switches` holds the (t, df) at which a method changes its formula, so that those points can
        be tried too.
        """
        raise NotImplementedError

    def refuse_ranges(self, domain: Domain, instead: str) -> None:
        """Raise an error if the domain limits t or df, for a problem that takes neither."""
        if domain != Domain(float32=domain.float32):
            raise InputError(
                f"--t-range, --df-range and --whole-df limit inputs that {self.name} does not "
                f"take: drop them, and {instead}"
            )

    def allows(self, rows: Array, domain: Domain) -> Mask:
        """Tell which rows of inputs are valid and lie in the domain."""
        raise NotImplementedError

    def easy(self) -> Array:
        """Return inputs at which even a rough implementation is about right.

        An audit uses them to check that the target computes the quantity that the user named.
        """
        raise NotImplementedError

    def line(self, row: Array, domain: Domain) -> list[float]:
        """Return the numbers to send to an external command for one call. Counts are integers."""
        return list(row[~np.isnan(row)].tolist())

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        """Return the arguments to pass to a Python function for one call."""
        return self.line(row, domain)

    def named(self, row: Array, domain: Domain) -> dict[str, Any]:
        """Return the arguments by name, as numbers and lists. A long sample is a `Repeated`."""
        values = (np.asarray(value).tolist() for value in self.arguments(row, domain))
        return dict(zip(self.inputs, values, strict=True))

    def with_statistic(self, rows: Array, t: Array, df: Array | None) -> Array:
        """Return inputs like `rows`, changed so that |t| has the given values.

        If `df` is given, the df is changed too, as closely as whole sample sizes allow.
        """
        raise NotImplementedError

    def like(self, row: Array, t: Array, stretch: Array, noise: np.random.Generator) -> Array:
        """Make new inputs of the same kind as `row`, one for each signed value in `t`.

        The df of each is about the df of `row` times the matching factor in `stretch`.
        """
        raise NotImplementedError

    def simpler(self, row: Array) -> Iterable[Array]:
        """Propose inputs near `row` that may be easier to read, for use as an example."""
        raise NotImplementedError

    # The exact answers

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        """Return the true answer for each row, as a high-precision number."""
        raise NotImplementedError

    def truth(self, rows: Array) -> Truth:
        """Return the exact answers in the form that errors are computed from."""
        return Truth.of(self.exact(rows))

    def estimate(self, rows: Array) -> Truth:
        """Return a fast approximation to the truth, for screening many points."""
        raise NotImplementedError

    def locate(self, rows: Array) -> tuple[Array, Array]:
        """Return the t and df that each row corresponds to, or NaN if the problem has none."""
        return np.full(len(rows), np.nan), np.full(len(rows), np.nan)

    def condition(self, rows: Array) -> Array:
        """Return the condition number of each row.

        That is the relative change in the answer, divided by a small relative change that is made
        to every input.
        """
        raise NotImplementedError

    def summands(self, rows: Array) -> Array:
        """Return the number of terms in the longest sum that each answer needs."""
        return np.ones(len(rows))

    def coordinates(self, rows: Array) -> dict[str, Array]:
        """Return two positive quantities to plot the inputs by, keyed by their axis labels."""
        t, df = self.locate(rows)
        return {"df": df, "|t|": np.abs(t)}

    # Interpreting a target's answers

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        """Return the least and greatest possible answers. An answer outside them is a failure."""
        return -np.inf, np.inf

    def significance(self, rows: Array, value: Array) -> Significance:
        """Return the p-values that the answers in `value` imply, beside the true p-values.

        For a function of the distribution both are two-sided, even if the function gives one tail.
        """
        raise NotImplementedError

    def reported(self, t: float, df: float, value: float, truth: Big) -> tuple[float, float, Big]:
        """Convert a worst point's t, answer and truth to the form in which they are reported.

        A cdf or an sf is reported as the matching two-sided p-value. Other problems are unchanged.
        """
        return t, value, truth

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        """Return what a target would answer if it computed a related quantity by mistake.

        An example is 1 − p in place of p, and each key describes one such mistake. The other
        problems with the same number of inputs need not be listed, because an audit tries them too.
        """
        return {}

    def invariants(self) -> list[Invariant]:
        """Return the laws, such as symmetry in t, that the answers must obey."""
        return []
