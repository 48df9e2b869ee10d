"""Notices a target that computes something other than it was said to."""

import numpy as np

from pvbench.reference.error import Truth
from pvbench.reference.regions import Points
from pvbench.reports.measuring.targets import CONVENTIONS, Target, TargetError

#: Easy points: even a rough implementation is nearer its own convention there than another.
_PROBES = Points.of((t, df) for df in (12.0, 30.0, 100.0) for t in (0.4, 1.1, 1.7))
_TOLERANCE = 0.05


def require_convention(target: Target) -> None:
    t, df = np.concatenate([_PROBES.t, -_PROBES.t]), np.tile(_PROBES.df, 2)
    p = np.tile(Truth.at(_PROBES).nearest, 2)
    sf = np.where(t > 0, p / 2, 1 - p / 2)
    forms = {
        "two-sided": p,
        "cdf": 1 - sf,
        "sf": sf,
        "half of the two-sided p-value": p / 2,
        "the cdf at |t|": 1 - p / 2,
        "twice the upper tail, whatever the sign of t": 2 * sf,
        "twice the cdf, whatever the sign of t": 2 - 2 * sf,
        "1 − p": 1 - p,
        "ln p": np.log(p),
        "p in per cent": 100 * p,
    }
    value = target.ask(t, df).value
    asked = t < 0 if target.returns == "cdf" else t > 0

    def resemblance(values: np.ndarray, form: str, where: np.ndarray | slice) -> float:
        return float(np.mean(np.isclose(values, forms[form], rtol=_TOLERANCE, atol=0)[where]))

    if resemblance(value, target.returns, asked) >= 0.5:
        return
    for where in (slice(None), t > 0):
        for form in forms:
            if resemblance(value, form, where) > 0.8:
                mend = f"say --returns {form}" if form in CONVENTIONS else "convert them first"
                raise TargetError(
                    f"the answers of {target.name} look like {form}, not {target.returns}: {mend}"
                )
    swapped = target.ask(df, np.abs(t)).value
    if any(resemblance(swapped, form, t > 0) > 0.8 for form in CONVENTIONS):
        raise TargetError(f"{target.name} seems to take (df, t): it must take t first, then df")
