"""What a kind of target defines. Sampling, search, pages and the gate need nothing more.

Inputs are a matrix with a row for each call, in the order of a command's input line. Rows of
unequal length are padded with NaN.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Truth
from pvbench.reference.exact import DIGITS, Big

#: Half the bits of a double, which balances rounding against a difference's own error.
_STEP = 2.0**-26


class Quick(Protocol):
    """The distribution to an ulp, in doubles. It is supplied by the layer that has kernels."""

    def pvalue(self, t: Array, df: Array, side: int = 0) -> Array: ...
    def log_pvalue(self, t: Array, df: Array, side: int = 0) -> Array: ...
    def critical_value(self, alpha: Array, df: Array, side: int = 0) -> Array: ...


def slopes(quick: Quick, t: Array, df: Array) -> tuple[Array, Array]:
    """∂ ln p/∂ ln t and ∂ ln p/∂ ln df, two-sided, to about five digits; 0 at an infinite t."""
    here, less = quick.log_pvalue(t, df), 1 - _STEP
    with np.errstate(invalid="ignore"):
        in_t = (here - quick.log_pvalue(t * less, df)) / _STEP
        in_df = (here - quick.log_pvalue(t, df * less)) / _STEP
    return np.nan_to_num(in_t), np.nan_to_num(in_df)


def stacked(parts: Iterable[Array]) -> Array:
    """Rows, or matrices of rows, as one matrix."""
    matrices = [np.atleast_2d(part) for part in parts]
    rows = np.full((sum(map(len, matrices)), max(m.shape[1] for m in matrices)), np.nan)
    start = 0
    for matrix in matrices:
        rows[start : start + len(matrix), : matrix.shape[1]] = matrix
        start += len(matrix)
    return rows


def fingerprint(rows: Array) -> str:
    return hashlib.sha256(np.nan_to_num(rows.T).astype("<f8").tobytes()).hexdigest()[:8]


@dataclass(frozen=True)
class Area:
    """One sign of t in one region, as inputs of one kind within one domain."""

    name: str
    about: str
    place: Callable[[Array], Array]  #: from rows of the unit square to inputs
    contains: Callable[[Array], Mask]
    listed: Array  #: inputs that are always tried
    rarity: int = 0  #: the higher, the fewer users ever meet it
    mirrored: bool = False  #: it has the sign of t that is not the kind's usual one
    sampled: bool = True  #: or else it has only its listed inputs


def listed_area(name: str, about: str, rows: Array, rarity: int, mirrored: bool) -> Area:
    """An area that is these inputs, and no others."""

    def key(row: Array) -> bytes:
        return row[~np.isnan(row)].tobytes()

    known = set(map(key, rows))
    return Area(
        name=name,
        about=about,
        place=lambda square: rows[(square[:, 0] * (len(rows) - 1)).round().astype(int)],
        contains=lambda others: np.array([key(row) in known for row in others], bool),
        listed=rows,
        rarity=rarity,
        mirrored=mirrored,
        sampled=False,
    )


class Claim(NamedTuple):
    """What answers say about the distribution: at this t and df, the two-sided p has this log."""

    t: Array
    df: Array
    log_p: Array
    direct: Mask  #: the answer is about a small tail, and so could hold every digit of p


@dataclass(frozen=True)
class Law:
    """How the answers at an input and at its partner must be related, whatever the truth is."""

    name: str
    partner: Callable[[Array, Array], Array]  #: of the inputs, and of small relative gaps
    #: By how much the two answers break the law, and the size against which that is judged.
    excess: Callable[[Array, Array, Array], tuple[Array, Array]]
    conditioned: bool = False  #: the partner is rounded differently, so conditioning counts


@dataclass(frozen=True)
class Kind:
    name: str

    inputs: ClassVar[tuple[str, ...]]
    #: The sizes of a default audit, and the share of its search that is spent on the truth.
    points: ClassVar[int] = 1500
    budget: ClassVar[int] = 100_000
    narrowing: ClassVar[float] = 0.04
    #: The regions in which real tests land.
    usual: ClassVar[tuple[str, ...]]
    #: Whether a function may be given arrays, with a call in each element.
    vectorised: ClassVar[bool] = True

    # Its inputs

    def areas(self, domain: Domain, switches: Sequence[tuple[float, float]] = ()) -> list[Area]:
        """Each sign of every region that reaches the domain. A method may add its `switches`."""
        raise NotImplementedError

    def allows(self, rows: Array, domain: Domain) -> Mask:
        """Which inputs are valid, and in the domain."""
        raise NotImplementedError

    def easy(self, quick: Quick) -> Array:
        """Inputs at which even a rough implementation shows what it computes."""
        raise NotImplementedError

    def line(self, row: Array, domain: Domain) -> list[float]:
        """The numbers of a command's input line, with counts as integers."""
        raise NotImplementedError

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        """What a function is called with."""
        return self.line(row, domain)

    def named(self, row: Array, domain: Domain) -> dict[str, Any]:
        """The arguments by name, as plain numbers and lists."""
        values = (np.asarray(value).tolist() for value in self.arguments(row, domain))
        return dict(zip(self.inputs, values, strict=True))

    def moved(self, rows: Array, t: Array, df: Array | None, quick: Quick) -> Array:
        """Inputs like these, with this |t| and, where the kind can choose it, this df."""
        raise NotImplementedError

    def simpler(self, row: Array) -> Iterable[Array]:
        """Inputs near this one that may be plainer to read."""
        raise NotImplementedError

    # Its truth

    def exact(self, rows: Array, quick: Quick, digits: int = DIGITS) -> list[Big]:
        raise NotImplementedError

    def truth(self, rows: Array, quick: Quick) -> Truth:
        return Truth.of(self.exact(rows, quick))

    def estimate(self, rows: Array, quick: Quick) -> Truth:
        """The truth in doubles, which is quick to get."""
        raise NotImplementedError

    def locate(self, rows: Array, quick: Quick) -> tuple[Array, Array]:
        """The t and df that the inputs stand for."""
        raise NotImplementedError

    def condition(self, rows: Array, quick: Quick) -> Array:
        """The relative change in the answer, for a relative change of one size in each input."""
        raise NotImplementedError

    def coordinates(self, rows: Array, quick: Quick) -> dict[str, Array]:
        """Two positive quantities that spread the inputs over a figure, by their labels."""
        t, df = self.locate(rows, quick)
        return {"df": df, "|t|": np.abs(t)}

    # Its answers

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        """An answer outside these is a failure."""
        return 0.0, 1.0

    def claim(self, rows: Array, value: Array, quick: Quick) -> Claim:
        t, df = self.locate(rows, quick)
        return Claim(np.abs(t), df, np.log(value), np.ones(len(rows), bool))

    def reported(self, t: float, df: float, value: float, truth: Big) -> tuple[float, float, Big]:
        """A worst point's `t`, `value` and `truth`, which for a cdf or an sf are two-sided."""
        return t, value, truth

    def lookalikes(self, rows: Array, quick: Quick) -> dict[str, Array]:
        """What a miswired adapter would answer, beside the other kinds with as many inputs."""
        raise NotImplementedError

    def laws(self) -> list[Law]:
        raise NotImplementedError
