"""Rows of inputs, and the regions that an audit draws them from.

Inputs are held in a matrix, usually named `rows`, that has one row for each call of the target. A
row has its numbers in the order in which they are sent to an external command. Shorter rows are
padded with NaN.
"""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask

#: A costly region gets one point for every this many that an ordinary region gets.
_COSTLY_ONE_IN = 4


def stacked(parts: Iterable[Array]) -> Array:
    """Stack rows, or matrices of rows, into one matrix. Shorter rows are padded with NaN."""
    matrices = [np.atleast_2d(part) for part in parts]
    rows = np.full((sum(map(len, matrices)), max(m.shape[1] for m in matrices)), np.nan)
    start = 0
    for matrix in matrices:
        rows[start : start + len(matrix), : matrix.shape[1]] = matrix
        start += len(matrix)
    return rows


def stretched(count: float, stretch: Array) -> Array:
    """Multiply a whole number by each factor, and round each product to a whole number.

    The product is rounded away from `count`, so that a factor close to 1 still changes the count.
    """
    return np.where(stretch < 1, np.floor(count * stretch), np.ceil(count * stretch))


def row_key(row: Array) -> bytes:
    """Return a hashable key for a row of inputs, which ignores the row's NaN padding."""
    return row[~np.isnan(row)].tobytes()


def fingerprint(rows: Array) -> str:
    """Return a short hash of the inputs, which shows whether two runs used the same points."""
    return hashlib.sha256(np.nan_to_num(rows.T).astype("<f8").tobytes()).hexdigest()[:8]


@dataclass(frozen=True)
class SignedRegion:
    """A named range of a problem's inputs, limited to one sign of t and to one domain."""

    name: str
    #: A short description for the user.
    about: str
    #: Maps points of the unit square to rows of inputs. This is how the region is sampled.
    place: Callable[[Array], Array]
    #: Tells which rows of inputs lie in the region.
    contains: Callable[[Array], Mask]
    #: Inputs that are always tried, in addition to any that are sampled.
    listed: Array
    #: The higher this number, the fewer users ever meet the region.
    rarity: int = 0
    #: True if t has the opposite of the problem's usual sign.
    mirrored: bool = False
    #: False if the region consists of its listed inputs alone.
    sampled: bool = True
    #: True if the inputs are slow to compute. A costly region gets fewer points than the others,
    #: and an audit does not search it for worse errors.
    costly: bool = False
    #: True if the region exists to hunt for faults. `pvbench vectors` leaves such a region out
    #: unless the user asks for it.
    optional: bool = False

    def share_of(self, points: int) -> int:
        """Return this region's number of points, given the number for an ordinary region."""
        return -(-points // _COSTLY_ONE_IN) if self.costly else points


def listed_region(name: str, about: str, rows: Array, rarity: int, mirrored: bool) -> SignedRegion:
    """Make a region that consists of exactly the given rows of inputs."""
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
