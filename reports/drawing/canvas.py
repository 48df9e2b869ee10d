"""What all figures share: size, colours, the error axis, and the way to a PNG.

Logarithmic axes are linear ones that hold log10 of the data. That leaves room for a band
of failures above the errors, and draws several times faster.
"""

import io
import math
import re
import textwrap
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reports.measuring.wording import short

#: Okabe and Ito's colours, with Tol's wine, indigo and olive: safe for colour-blind readers.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#999933")
MARKERS = "osD^vP<>"
FAILURE, GREY = "#B2182B", "#777777"
DIGITS_COLOURS = "viridis"

_NAMES = (
    (
        "simpson",
        "as63",
        "lentz",
        "tanh-sinh",
        "gauss-legendre",
        "normal",
        "one-minus-cdf",
        "mpmath",
    ),
    ("libm", "lanczos", "stirling", "nr6", "log-of-gamma"),
    ("two-pass", "welford", "", "textbook"),
)
_COLOURS = {name: colour for names in _NAMES for name, colour in zip(names, PALETTE, strict=False)}
_COLOURS |= dict.fromkeys(("precise", "exact", "compensated"), "#000000")
_SPARE = ("#332288", "#44AA99", "#AA4499", "#661100", "#6699CC")

_WIDTH, _HEIGHT = 6.4, 4.2
_SETTINGS = {
    "font.size": 10,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # or every draw measures all labels, to place a title that is not there
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    png: bytes


def colour_of(spec: str) -> str:
    name = spec.partition(":")[0]
    return _COLOURS.get(name) or _SPARE[zlib.crc32(name.encode()) % len(_SPARE)]


def set_style(number: int) -> dict[str, Any]:
    return {"color": PALETTE[(number - 1) % 8], "marker": MARKERS[(number - 1) % 8]}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a user's name in a script that the font lacks
        yield


def new_axes(xlabel: str, ylabel: str, right: float = 1.5, left: float = 0.8) -> Axes:
    """One plot, with margins in inches; the right one is for a legend or a colour bar."""
    box = (left / _WIDTH, 0.55 / _HEIGHT, 1 - (left + right) / _WIDTH, 1 - 1.1 / _HEIGHT)
    axes = Figure(figsize=(_WIDTH, _HEIGHT), dpi=125).add_axes(box)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.xaxis.set_label_coords(0.5, -0.1)
    axes.yaxis.set_label_coords(-0.6 / (_WIDTH - left - right), 0.5)
    return axes


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def legend(axes: Axes, title: str | None = None) -> None:
    handles, labels = axes.get_legend_handles_labels()
    labels = ["\n".join(textwrap.wrap(clipped(label, 44), 22)) for label in labels]
    if handles:
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (1.01, 1),
            "borderaxespad": 0,
        }
        axes.legend(handles, labels, title=title, handlelength=1.6, alignment="left", **place)


def finish(axes: Axes, name: str, title: str) -> Picture:
    figure = axes.get_figure(root=True)
    assert figure is not None
    heading = "\n".join(textwrap.wrap(clipped(title, 130), 68))
    figure.text(0.02, 0.975, heading, va="top", fontsize=10.5, fontweight="bold")
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    return Picture(re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:100], title, buffer.getvalue())


def decade_text(power: float, _: object = None) -> str:
    return f"{10.0**power:g}" if -3 < power < 4 else f"1e{power:.0f}"


def decades(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(decade_text))


def parameter_axis(axes: Axes, values: Sequence[float]) -> Array:
    """Where each value goes: on a logarithmic scale if they are spaced that way."""
    numbers = np.array(values, dtype=float)
    logarithmic = numbers.min() > 0 and numbers.max() > 20 * numbers.min()
    places = np.log10(numbers) if logarithmic else numbers
    every = math.ceil(len(values) / 6) if logarithmic else math.ceil(len(values) / 14)
    axes.set_xticks(places[::every], [short(value, 6) for value in values[::every]])
    return places


class ErrorScale:
    """A logarithmic axis of error, with a band above it in which failures are drawn."""

    def __init__(
        self, axes: Axes, errors: ArrayLike, least: float = 1e-18, most: float = 10
    ) -> None:
        sizes = np.abs(np.asarray(errors, dtype=float))
        finite = sizes[np.isfinite(sizes)]
        self.axes, self.low = axes, math.log10(least)
        largest = float(np.clip(finite.max(initial=0), 1e4 * least, most))
        self.high = math.ceil(math.log10(largest))
        self._band = (self.high - self.low) / 10
        self._start = self.high + self._band / 4
        step = math.ceil((self.high - self.low) / 8)
        self.ticks = [float(k) for k in range(self.high, math.ceil(self.low) - 1, -step)]
        self.labels = [decade_text(tick) for tick in self.ticks]
        if (finite > most).any():
            self.labels[0] = f"≥ {self.labels[0]}"
        self.limits = self.low - self._band / 4, self._start
        if len(finite) < sizes.size:
            self.limits = self.limits[0], self._start + self._band
            axes.axhspan(self._start, self.limits[1], color=FAILURE, alpha=0.1, linewidth=0)
            self.ticks, self.labels = (
                [self._start + self._band / 2, *self.ticks],
                ["fails", *self.labels],
            )
        axes.set_yticks(self.ticks, self.labels)
        axes.set_ylim(*self.limits)
        axes.grid(True)

    def heights(self, errors: ArrayLike, lane: float = 0.5) -> Array:
        """`lane`, from 0 to 1, keeps the failures of different lines apart."""
        sizes = np.abs(np.asarray(errors, dtype=float))
        inside = np.log10(np.clip(sizes, 10.0**self.low, 10.0**self.high))
        return np.where(np.isfinite(sizes), inside, self._start + self._band * (0.15 + 0.7 * lane))

    def line(self, x: Array, errors: ArrayLike, lane: float = 0.5, **style: Any) -> None:
        y, failed = self.heights(errors, lane), ~np.isfinite(np.asarray(errors, dtype=float))
        self.axes.plot(x, y, markevery=list(~failed), **style)
        if failed.any():
            self.axes.plot(
                x[failed], y[failed], "x", color=style["color"], alpha=style.get("alpha")
            )

    def floor(self, level: float = UNIT_ROUNDOFF) -> None:
        top = float(self.heights(level))
        self.axes.axhspan(
            self.limits[0], top, color=GREY, alpha=0.18, linewidth=0, label="rounding floor"
        )


def lane(index: int, count: int) -> float:
    return index / (count - 1) if count > 1 else 0.5
