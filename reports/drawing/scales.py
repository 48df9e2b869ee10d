"""The scales of a plot's axes: one for errors, and others for parameters and inputs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike, NDArray

from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reports.drawing.canvas import FAILURE, GREY, GRID

#: The `gid` of the band in which failures are drawn.
_BAND = "failures"


def decade_text(power: float, _: object = None) -> str:
    return f"{10.0**power:g}" if -3 < power < 4 else f"1e{power:.0f}"


def decades(axis: Axis) -> None:
    """Label a linear axis that holds log10 of the data. It draws faster than a logarithmic one."""
    axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(decade_text))


def is_geometric(values: Array) -> bool:
    """Whether the values suit a logarithmic scale: they span much, or each step is a factor."""
    if not values.min() > 0:
        return False
    logs = np.log(np.unique(values))
    by_factors = len(logs) > 2 and np.allclose(np.diff(logs), logs[1] - logs[0], rtol=1e-3, atol=0)
    return bool(logs[-1] - logs[0] > math.log(3.5 if by_factors else 20))


def number_axis(axes: Axes, name: str, values: NDArray[Any]) -> None:
    """Set up the axis "x" or "y" for these values. It is logarithmic if that suits them."""
    axis, finite = getattr(axes, f"{name}axis"), values[np.isfinite(values)]
    if len(finite) and is_geometric(finite):
        axes.set(**{f"{name}scale": "log"})
        axis.set_minor_locator(NullLocator())
        decades = np.log10(finite.max()) - np.log10(finite.min())
        inches = axes.bbox.size["xy".index(name)] / axes.figure.dpi
        room = inches * (1.7 if finite.min() > 1e-9 else 1.2)  # for this many labels
        # Ticks go between the powers of ten only if there are too few of those.
        between = decades < 1.5 or 3 * decades < room
        ticks = (
            LogLocator(subs=(1, 2, 5)) if between else LogLocator(numticks=max(4, int(room) + 2))
        )
        axis.set_major_locator(ticks)
        axis.set_major_formatter(FuncFormatter(_tick_text))
        if finite.max() > 1e150:  # Matplotlib's own margin, and its next tick, could overflow
            powers = MaxNLocator(5, integer=True).tick_values(
                *np.log10([finite.min(), finite.max()])
            )
            axis.set_ticks([10.0**power for power in powers if abs(power) <= 300])
            axes.set(**{f"{name}lim": (finite.min() / 2, finite.max())})
    elif values.dtype.kind == "i":
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    counts = np.unique(values) if values.dtype.kind == "i" else ()
    if 1 < len(counts) <= 6 and _is_evenly_placed(axis, counts):
        axis.set_ticks(counts, [f"{count:,}" for count in counts])


def _tick_text(value: float, _: object) -> str:
    return short(value).replace("10,000", "1e4")


def _is_evenly_placed(axis: Axis, values: Any) -> bool:
    steps = np.diff(axis.get_transform().transform(np.asarray(values, float)))
    return bool(steps.max() < 3 * steps.min())


def parameter_axis(axes: Axes, values: Sequence[float]) -> Array:
    """Tick a linear x axis for these values, and return their places, which may be their log10."""
    numbers = np.array(values, dtype=float)
    logarithmic = is_geometric(numbers)
    places = np.log10(numbers) if logarithmic else numbers
    every = math.ceil(len(values) / 6) if logarithmic else math.ceil(len(values) / 14)
    axes.set_xticks(places[::every], [short(value, 6) for value in values[::every]])
    return places


class ErrorScale:
    """The vertical axis of every plot of errors. Failures are drawn in a band above the errors.

    `low`, `high`, `ticks` and `limits` are powers of ten. By default the axis is a linear one that
    holds those powers. With `true_scale` it is logarithmic and holds the errors themselves, so
    that a user can add to the plot. It then also leaves room for the lines that the axes have.
    """

    def __init__(
        self,
        axes: Axes,
        errors: ArrayLike,
        least: float = 1e-18,
        most: float = 10,
        true_scale: bool = False,
    ) -> None:
        sizes, self._true_scale = np.abs(np.asarray(errors, dtype=float)), true_scale
        finite = sizes[np.isfinite(sizes)]
        largest = finite.max(initial=0)
        had_band = any(patch.get_gid() == _BAND for patch in axes.patches)
        if true_scale and axes.get_yscale() == "log" and np.isfinite(axes.dataLim.y1):
            least, largest = min(least, axes.dataLim.minposy), max(largest, axes.dataLim.y1)
        self.axes, self.low = axes, math.log10(least)
        self.high = math.ceil(math.log10(float(np.clip(largest, 100 * least, most))))
        self._band = (self.high - self.low) / 10
        self._start = self.high + self._band / 4
        self.ticks, self.labels = self._ticks(is_clipped=bool((finite > most).any()))
        self.limits = self.low - self._band / 4, self._start
        if had_band or len(finite) < sizes.size:
            self.limits = self.limits[0], self._start + self._band
            self.ticks.insert(0, self._start + self._band / 2)
            self.labels.insert(0, "fails")
            if not had_band:
                style: dict[str, Any] = {
                    "color": FAILURE,
                    "alpha": 0.1,
                    "linewidth": 0,
                    "gid": _BAND,
                }
                corner = 0, self._share(self._start)
                axes.add_patch(Rectangle(corner, 1, 1, transform=axes.transAxes, **style))
        if true_scale:
            axes.set_yscale("log")
            axes.yaxis.set_minor_locator(NullLocator())
        axes.set_yticks(self._placed(self.ticks), self.labels)
        axes.set_ylim(*self._placed(self.limits))
        axes.grid(True, color=GRID)

    def heights(self, errors: ArrayLike, lane: float = 0.5) -> Array:
        """Where errors go on the axis. `lane`, from 0 to 1, keeps two lines' failures apart."""
        sizes = np.abs(np.asarray(errors, dtype=float))
        inside = np.clip(sizes, 10.0**self.low, 10.0**self.high)
        inside = inside if self._true_scale else np.log10(inside)
        return np.where(np.isfinite(sizes), inside, self._placed(self._in_band(lane)))

    def line(self, x: Array, errors: ArrayLike, lane: float = 0.5, **style: Any) -> None:
        y, failed = self.heights(errors, lane), ~np.isfinite(np.asarray(errors, dtype=float))
        self.axes.plot(x, y, markevery=list(~failed), **style)
        self.crosses(x[failed], lane, style["color"], style.get("alpha"))

    def crosses(self, x: Array, lane: float, colour: str, alpha: float | None = None) -> None:
        """Mark failures in the band."""
        if len(x):
            y, place = (
                np.full(len(x), self._share(self._in_band(lane))),
                self.axes.get_xaxis_transform(),
            )
            self.axes.plot(x, y, "x", color=colour, alpha=alpha, transform=place)

    def floor(self, level: float = UNIT_ROUNDOFF, label: str = "rounding floor") -> Artist:
        """Shade the errors that are below this level."""
        bottom, top = float(self._placed(self.limits[0])), float(self.heights(level))
        return self.axes.axhspan(bottom, top, color=GREY, alpha=0.18, linewidth=0, label=label)

    def _ticks(self, is_clipped: bool) -> tuple[list[float], list[str]]:
        room = np.clip(3.5 * self.axes.bbox.height / self.axes.figure.dpi, 4, 10)
        step = next(k for k in (1, 2, 4, 5, 10, 20, 50, 200) if k * room >= self.high - self.low)
        top = self.high if is_clipped else self.high // step * step
        ticks = [float(k) for k in range(top, math.ceil(self.low) - 1, -step)]
        labels = [decade_text(tick) for tick in ticks]
        return ticks, [f"≥ {labels[0]}", *labels[1:]] if is_clipped else labels

    def _in_band(self, lane: float) -> float:
        return self._start + self._band * (0.15 + 0.7 * lane)

    def _share(self, power: float) -> float:
        return (power - self.limits[0]) / (self.limits[1] - self.limits[0])

    def _placed(self, powers: ArrayLike) -> Array:
        return 10.0 ** np.clip(powers, -320, 308) if self._true_scale else np.asarray(powers)


def lane(index: int, count: int) -> float:
    """The height, from 0 to 1, of one of several lines' failures within the band."""
    return index / (count - 1) if count > 1 else 0.5
