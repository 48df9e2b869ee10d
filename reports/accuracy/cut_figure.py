"""Error along a line through the plane, in a small panel for each implementation."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pvbench.harness.measurement import ReferencePoints
from pvbench.reference.arrays import Array
from pvbench.reports.accuracy import plane
from pvbench.reports.accuracy.outcomes import Outcomes, long_columns
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import Picture

_ACROSS = 5
#: In inches: a panel with its title, and the margins of the figure.
_PANEL, _LEFT, _TOP, _BOTTOM = (2.05, 1.55), 0.75, 0.75, 0.5
#: Heights are decades of relative error, with a band on top for the points that have no answer.
_LOWEST, _NO_ANSWER = -17.5, 2.0
_LEVELS = (-16, -12, -8, -4, 0)
_CONDITIONING = "#dddddd"


def cut_figure(
    name: str, profiles: Sequence[Profile], at: ReferencePoints, condition: Array
) -> Picture:
    variable, held = ("t", f"df = {plane.CUT_DF:g}")
    if name == plane.ALONG_DF:
        variable, held = "df", f"t = {plane.CUT_T:g}"
    x, count = np.log10(getattr(at.points, variable)), len(profiles)
    down = math.ceil(count / _ACROSS)
    width, height = _LEFT + _ACROSS * _PANEL[0], _TOP + down * _PANEL[1] + _BOTTOM
    figure = Figure(figsize=(width, height), dpi=110)
    for i, profile in enumerate(profiles):
        row, column = divmod(i, _ACROSS)
        left, bottom = _LEFT + column * _PANEL[0], _BOTTOM + (down - 1 - row) * _PANEL[1]
        size = (_PANEL[0] - 0.15) / width, (_PANEL[1] - 0.3) / height
        axes = figure.add_axes((left / width, bottom / height, *size))
        _panel(axes, x, profile, profile.outcomes[name], condition)
        _label(axes, variable if i + _ACROSS >= count else "", column == 0)
    dots: dict[str, Any] = {"linestyle": "", "markersize": 5}
    keys = {
        "conditioning": Patch(color=_CONDITIONING),
        "outside its domain": Line2D([], [], color=canvas.GREY, linestyle=":"),
        "fails": Line2D([], [], color=canvas.FAILURE, marker="x", **dots),
        "stopped by our cap": Line2D([], [], color=canvas.CAPPED, marker="s", **dots),
    }
    corner = (_LEFT / width, 1 - 0.32 / height)
    figure.legend(keys.values(), keys, ncols=len(keys), loc="upper left", bbox_to_anchor=corner)
    numbers = long_columns({one.name: one.outcomes[name] for one in profiles}, at)
    numbers["conditioning"] = np.tile(condition, count)
    title = f"How does the relative error change along {variable}, at {held}?"
    return canvas.finish(axes, name, title, numbers)


def _panel(axes: Axes, x: Array, profile: Profile, found: Outcomes, condition: Array) -> None:
    axes.set(xlim=(x[0], x[-1]), ylim=(_LOWEST, _NO_ANSWER + 1.2), autoscale_on=False)
    axes.fill_between(x, _LOWEST, np.log10(condition), color=_CONDITIONING, linewidth=0)
    axes.hlines(_LEVELS, x[0], x[-1], color="#e8e8e8", linewidth=0.6, zorder=0)
    failed = np.isinf(found.errors)
    y = np.where(failed, np.nan, np.log10(np.clip(found.errors, 10 ** (_LOWEST + 0.3), 1)))
    axes.plot(x, np.where(found.outside, np.nan, y), color=canvas.colour_of(profile.name))
    if found.outside.any():
        axes.plot(x, np.where(found.outside, y, np.nan), ":", color=canvas.GREY)
    for shown, colour, marker in (
        (failed & found.judged, canvas.FAILURE, "x"),
        (failed & found.outside, canvas.GREY, "x"),
        (found.stopped, canvas.CAPPED, "s"),
    ):
        if shown.any():
            axes.plot(
                x[shown], np.full(shown.sum(), _NO_ANSWER), marker, color=colour, markersize=2.5
            )
    axes.text(0, 1.04, canvas.clipped(profile.title, 28), fontsize=8.5, transform=axes.transAxes)


def _label(axes: Axes, variable: str, first_column: bool) -> None:
    """Only the outer panels have ticks, which are slow to draw."""
    if variable:
        ticks = (-6, -3, 0, 3) if variable == "t" else (0, 5, 10, 15)
        axes.set_xticks(ticks, map(canvas.decade_text, ticks), fontsize=8)
        axes.set_xlabel(variable, labelpad=1)
    if first_column:
        labels = [*map(canvas.decade_text, _LEVELS[:-1]), "≥ 1"]
        axes.set_yticks(_LEVELS, labels, fontsize=8)
    axes.xaxis.set_visible(bool(variable))
    axes.yaxis.set_visible(first_column)
