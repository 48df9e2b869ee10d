"""What any p-value must satisfy, whatever the truth is: symmetry, and falling as t grows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points, Region
from pvbench.reports.audit.jumps import Jump
from pvbench.reports.measuring.targets import Target

_POINTS_A_REGION = 300
#: Two values that are each within 2 ulps may differ by this much without fault.
_SLACK_ULPS = 4
_ACROSS = 1e-12


@dataclass(frozen=True)
class Law:
    checked: int
    violations: int
    example: str | None


def check_laws(
    target: Target, regions: Sequence[Region], jumps: Sequence[Jump], seed: int
) -> dict[str, Law]:
    points = Points.joined(
        r.place(r.generator(seed, 2).random((_POINTS_A_REGION, 2))) for r in regions
    )
    gaps = 10 ** np.random.default_rng(seed).uniform(-12, -1, len(points))
    # Across a jump is where p is most likely to rise.
    before = Points.of((j.at * (1 - _ACROSS), j.held) for j in jumps if j.variable == "t")
    points, gaps = Points.joined([points, before]), np.append(gaps, [2 * _ACROSS] * len(before))
    t, df, further = points.t, points.df, points.t * (1 + gaps)
    # A cdf is asked for its lower tail, where it is accurate.
    sign = -1 if target.returns == "cdf" else 1
    asked = sign * np.concatenate([t, -t, further])
    here, mirrored, beyond = target.ask(asked, np.tile(df, 3)).value.reshape(3, -1)
    with np.errstate(all="ignore"):
        ulp = np.spacing(np.abs(here))
        if target.returns == "two-sided":
            lopsided = np.abs(mirrored - here) / ulp
            lopsided[np.isfinite(here) != np.isfinite(mirrored)] = np.inf
        else:
            lopsided = np.abs(here + mirrored - 1) / np.spacing(1.0)
        rise = (beyond - here) / ulp

    def law(excess: Array, other_t: Array, other: Array) -> Law:
        broken = excess > _SLACK_ULPS
        i = int(np.where(broken, excess, 0).argmax())
        first, second = (f"f({float(sign * at[i])!r}, {float(df[i])!r})" for at in (t, other_t))
        example = f"{first} = {float(here[i])!r}, but {second} = {float(other[i])!r}"
        return Law(len(t), int(broken.sum()), example if broken.any() else None)

    return {"symmetric": law(lopsided, -t, mirrored), "monotone": law(rise, further, beyond)}
