"""What a problem defines: its inputs, their truth, and how an answer is to be read.

Inputs are a matrix with a row for each call, in the order of a command's input line. Rows of
unequal length are padded with NaN.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Truth
from pvbench.reference.exact import DIGITS, Big

#: The significance levels at which an audit looks for a changed decision.
LEVELS = (0.05, 5e-8)
_COSTLY_ONE_IN = 4
_DEFAULTS = ("two-sided", "pvalue")


def stacked(parts: Iterable[Array]) -> Array:
    """Rows, or matrices of rows, as one matrix."""
    matrices = [np.atleast_2d(part) for part in parts]
    rows = np.full((sum(map(len, matrices)), max(m.shape[1] for m in matrices)), np.nan)
    start = 0
    for matrix in matrices:
        rows[start : start + len(matrix), : matrix.shape[1]] = matrix
        start += len(matrix)
    return rows


def stretched(count: float, stretch: Array) -> Array:
    """A whole number times each factor, rounded away from itself so that it does change."""
    return np.where(stretch < 1, np.floor(count * stretch), np.ceil(count * stretch))


def row_key(row: Array) -> bytes:
    """The same for the same inputs, however their row is padded."""
    return row[~np.isnan(row)].tobytes()


def fingerprint(rows: Array) -> str:
    return hashlib.sha256(np.nan_to_num(rows.T).astype("<f8").tobytes()).hexdigest()[:8]


@dataclass(frozen=True)
class SignedRegion:
    """A region at one sign of t, as inputs of one problem within one domain."""

    name: str
    about: str
    place: Callable[[Array], Array]  #: from rows of the unit square to inputs
    contains: Callable[[Array], Mask]
    listed: Array  #: inputs that are always tried
    rarity: int = 0  #: the higher, the fewer users ever meet it
    mirrored: bool = False  #: it has the sign of t that is not the problem's usual one
    sampled: bool = True  #: or else it has only its listed inputs
    #: Its inputs take long to answer, so it has fewer points than the others, and no search.
    costly: bool = False
    #: It is there to hunt for faults, so test vectors have it only when it is asked for.
    optional: bool = False

    def share_of(self, points: int) -> int:
        """How many points it gets, when each ordinary region gets this many."""
        return -(-points // _COSTLY_ONE_IN) if self.costly else points


def listed_region(name: str, about: str, rows: Array, rarity: int, mirrored: bool) -> SignedRegion:
    """A region that consists of these inputs, and no others."""
    known = set(map(row_key, rows))
    return SignedRegion(
        name=name,
        about=about,
        place=lambda square: rows[(square[:, 0] * (len(rows) - 1)).round().astype(int)],
        contains=lambda others: np.array([row_key(row) in known for row in others], bool),
        listed=rows,
        rarity=rarity,
        mirrored=mirrored,
        sampled=False,
    )


class Significance(NamedTuple):
    """The logs of two p-values: the one that an answer would lead a user to, and the true one."""

    claimed: Array
    true: Array
    direct: Mask  #: the answer is about a small tail, and so could hold every digit of p


@dataclass(frozen=True)
class Invariant:
    """How the answers at an input and at its partner must be related, whatever the truth is."""

    name: str
    partner: Callable[[Array, Array], Array]  #: of the inputs, and of small relative gaps
    #: By how much the two answers break the law, and the size against which that is judged.
    excess: Callable[[Array, Array, Array], tuple[Array, Array]]
    conditioned: bool = False  #: the partner is rounded differently, so conditioning counts


class Answer(Enum):
    """The number that a target gives."""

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
        """−1 for the low end, 1 for the high end, and 0 for any other number."""
        return (self is Answer.CI_HIGH) - (self is Answer.CI_LOW)


#: The numbers of a whole test, by the names that `--field` takes.
FIELDS = {
    "pvalue": Answer.PVALUE,
    "statistic": Answer.STATISTIC,
    "df": Answer.DF,
    "ci-low": Answer.CI_LOW,
    "ci-high": Answer.CI_HIGH,
}


@dataclass(frozen=True)
class SampleLayout:
    """The data that a whole test takes, and how it compares them."""

    count: int = 2  #: the samples given
    paired: bool = False
    equal_var: bool = False
    summarised: bool = False  #: each is given as its mean, sd and n

    @property
    def independent(self) -> int:
        """The samples that have a variance of their own: pairs give one, of differences."""
        return 1 if self.paired else self.count

    @property
    def welch(self) -> bool:
        """Whether df is estimated from the variances, and does not follow from the sizes."""
        return self.independent == 2 and not self.equal_var


class Statistics(NamedTuple):
    """A test's exact statistics as doubles, in units of its standard error so that none overflows.

    A paired test has the differences as its first group. It, like a test of one sample, has an
    empty second group.
    """

    t: Array
    df: Array
    n1: Array
    n2: Array
    variance1: Array
    variance2: Array
    stderr: Array  #: in the data's own units
    estimate: Array  #: the mean, or the difference of the means; likewise


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Something that a target can be asked to compute, such as a two-sided p-value or ln Γ(z).

    To be measured, a problem needs only the names of its `inputs` and its `exact` answers. To be
    audited too, it needs the other methods that raise `NotImplementedError` here. Code outside this
    folder tells problems apart by their fields, such as `answer`.
    """

    name: str
    answer: Answer = Answer.PVALUE
    #: The alternative: the sign of t in the tail, so −1 for a cdf, 1 for an sf and 0 for both.
    side: int = 0
    groups: SampleLayout | None = None  #: None for a function of the distribution, such as f(t, df)

    inputs: ClassVar[tuple[str, ...]]
    #: A default audit samples this many points in each region, and searches with this budget.
    points: ClassVar[int] = 1500
    budget: ClassVar[int] = 100_000
    #: The share of the search that closes in on the worst points, against the reference.
    narrowing: ClassVar[float] = 0.04
    #: The regions in which real tests land.
    usual: ClassVar[tuple[str, ...]]
    #: Whether a function may be given arrays, with a call in each element.
    vectorised: ClassVar[bool] = True
    #: Whether an answer of 0 means that the target underflowed, unless the truth does so too.
    zero_is_underflow: ClassVar[bool] = True

    @property
    def alternative(self) -> str:
        """As `--alternative` has it. A function of the distribution has its side in its name."""
        return ALTERNATIVES[self.side if self.groups else 0]

    @property
    def field(self) -> str:
        """As `--field` has it."""
        return next((name for name, answer in FIELDS.items() if answer is self.answer), "pvalue")

    @property
    def title(self) -> str:
        """The name, with the alternative and the field unless they are the defaults."""
        chosen = [one for one in (self.alternative, self.field) if one not in _DEFAULTS]
        return f"{self.name} ({', '.join(chosen)})" if chosen else self.name

    @property
    def levels(self) -> tuple[float, ...]:
        """The significance levels at which its answer decides a test."""
        return LEVELS

    # Its inputs

    def signed_regions(
        self, domain: Domain, switches: Sequence[tuple[float, float]] = ()
    ) -> list[SignedRegion]:
        """Each sign of every region that reaches the domain. A method may add its `switches`."""
        raise NotImplementedError

    def allows(self, rows: Array, domain: Domain) -> Mask:
        """Which inputs are valid, and in the domain."""
        raise NotImplementedError

    def easy(self) -> Array:
        """Inputs at which even a rough implementation shows what it computes."""
        raise NotImplementedError

    def line(self, row: Array, domain: Domain) -> list[float]:
        """The numbers of a command's input line, with counts as integers."""
        return list(row[~np.isnan(row)].tolist())

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        """What a function is called with."""
        return self.line(row, domain)

    def named(self, row: Array, domain: Domain) -> dict[str, Any]:
        """The arguments by name, as numbers and lists. A very long sample is a `Repeated`."""
        values = (np.asarray(value).tolist() for value in self.arguments(row, domain))
        return dict(zip(self.inputs, values, strict=True))

    def with_statistic(self, rows: Array, t: Array, df: Array | None) -> Array:
        """Inputs like these, with this |t|; and with this df, as nearly as whole sizes allow."""
        raise NotImplementedError

    def like(self, row: Array, t: Array, stretch: Array, noise: np.random.Generator) -> Array:
        """Fresh inputs of this one's sort, at each signed t, with its df times each `stretch`."""
        raise NotImplementedError

    def simpler(self, row: Array) -> Iterable[Array]:
        """Inputs near this one that may be plainer to read."""
        raise NotImplementedError

    # Its truth

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        raise NotImplementedError

    def truth(self, rows: Array) -> Truth:
        return Truth.of(self.exact(rows))

    def estimate(self, rows: Array) -> Truth:
        """The truth from the fast oracle, to screen many points with."""
        raise NotImplementedError

    def locate(self, rows: Array) -> tuple[Array, Array]:
        """The t and df that the inputs stand for, or NaN if they stand for no t-test."""
        return np.full(len(rows), np.nan), np.full(len(rows), np.nan)

    def condition(self, rows: Array) -> Array:
        """The relative change in the answer, for a relative change of one size in each input."""
        raise NotImplementedError

    def summands(self, rows: Array) -> Array:
        """The length of the longest sum that an answer needs."""
        return np.ones(len(rows))

    def coordinates(self, rows: Array) -> dict[str, Array]:
        """Two positive quantities that spread the inputs over a figure, by their labels."""
        t, df = self.locate(rows)
        return {"df": df, "|t|": np.abs(t)}

    # Its answers

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        """An answer outside these is a failure."""
        return -np.inf, np.inf

    def significance(self, rows: Array, value: Array) -> Significance:
        """For a function of the distribution the p-values are two-sided, whatever its side."""
        raise NotImplementedError

    def reported(self, t: float, df: float, value: float, truth: Big) -> tuple[float, float, Big]:
        """A worst point's `t`, `value` and `truth`, which for a cdf or an sf are two-sided."""
        return t, value, truth

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        """What a miswired adapter would answer, beside the other problems with as many inputs."""
        return {}

    def invariants(self) -> list[Invariant]:
        return []
