"""Draws the figure for `pvbench ttest --plot`: the data, and the estimate with its interval."""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError
from pvbench.reports.drawing import canvas

_FORMATS = (".png", ".svg", ".pdf")
#: A larger group is thinned to this many dots.
_MOST_DOTS = 2000


class Strip(NamedTuple):
    """One column of the figure: the values as dots, and a bar for the centre and its interval."""

    name: str
    values: Array
    centre: float
    interval: tuple[float, float]


def data_figure(
    groups: Sequence[Strip], estimate: Strip, mu: float, title: str, suffix: str
) -> bytes:
    """Draw the groups on the left and the estimate on the right, and return the file's bytes.

    A dashed line marks `mu`, the value under the null hypothesis. `suffix` is the file name's
    extension, which selects the format.
    """
    if suffix.lower() not in _FORMATS:
        raise InputError(f"--plot needs a file name that ends in {', '.join(_FORMATS)}")
    with canvas.house_style():
        figure = Figure(figsize=(7.5, 4.2), dpi=125, layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(2, 1))
        for i, group in enumerate(groups):
            dots = np.sort(group.values)
            # Keep dots that are evenly spaced in rank, including the smallest and the largest.
            if len(dots) > _MOST_DOTS:
                dots = dots[np.linspace(0, len(dots) - 1, _MOST_DOTS).astype(int)]
            jitter = np.random.default_rng(0).uniform(-0.25, 0, len(dots))
            left.plot(i + jitter, dots, "o", color=canvas.PALETTE[i], alpha=0.55, markersize=4)
            _bar(left, i + 0.15 * bool(len(dots)), group, group.interval)
        # A one-sided interval has an infinite end. That end is drawn as an arrow, which passes the
        # finite values by half of their range.
        known = [end for end in (*estimate.interval, estimate.centre, mu) if math.isfinite(end)]
        reach = (max(known) - min(known)) / 2
        low, high = np.clip(estimate.interval, min(known) - reach, max(known) + reach)
        _bar(right, 0, estimate, (low, high))
        right.axhline(mu, color=canvas.GREY, linestyle="--", linewidth=1)
        right.annotate(
            "null", (0.98, mu), xycoords=("axes fraction", "data"), ha="right", va="bottom"
        )
        for axes, strips, label in ((left, groups, "value"), (right, [estimate], "estimate")):
            axes.set_xticks(range(len(strips)), [canvas.clipped(one.name, 30) for one in strips])
            axes.set(xlim=(-0.6, len(strips) - 0.4), ylabel=label)
        figure.suptitle(title, fontsize=10.5, fontweight="bold", wrap=True)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix[1:].lower())
    return buffer.getvalue()


def _bar(axes: Axes, x: float, strip: Strip, ends: tuple[float, float]) -> None:
    """Draw the strip's interval between `ends`, with an arrow at an end that is really infinite."""
    axes.plot([x, x], ends, color="black")
    axes.plot(x, strip.centre, "o", color="black", markersize=6)
    for drawn, true, arrow in zip(ends, strip.interval, "v^", strict=True):
        axes.plot(x, drawn, arrow if math.isinf(true) else "_", color="black", markersize=8)
