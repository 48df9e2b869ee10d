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
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from pvbench.harness.results.columns import csv_text
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS, UNIT_ROUNDOFF, Mask

#: Okabe and Ito's colours, with Tol's wine, indigo and olive: safe for colour-blind readers.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#999933")
MARKERS = "osD^vP<>"
FAILURE, CAPPED, GREY = "#B2182B", "#E0A458", "#777777"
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
    ("libm", "lanczos", "stirling", "nr6", "log-of-gamma", "recurrence"),
    ("two-pass", "welford", "", "textbook"),
)
_COLOURS = {name: colour for names in _NAMES for name, colour in zip(names, PALETTE, strict=False)}
_COLOURS |= dict.fromkeys(("precise", "exact", "compensated"), "#000000")
_COLOURS |= {"portable": "#332288", "hill": "#44AA99", "finite-series": "#661100"}
_COLOURS |= {"rounded": "#555555", "nr3": "#882255"}
_COLOURS |= {"scipy": "#6699CC", "r": "#CC6677", "gsl": "#AA4499"}
_SPARE = ("#117733", "#997700", "#004488", "#EE7733", "#33BBEE")

_WIDTH, _HEIGHT = 6.4, 4.2
_SETTINGS = {
    "font.size": 10,
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # a sixth of a figure's time, for no gain once it is scaled
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # or every draw measures all labels, to place a title that is not there
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "svg.hashsalt": "pvbench",  # or the ids in an SVG file differ from run to run
}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    png: bytes
    vector: tuple[str, bytes] | None = None  #: "svg" or "pdf", and the figure in that format
    csv: str | None = None  #: the numbers that it draws

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, as the PNG's header has it."""
        return int.from_bytes(self.png[16:20]), int.from_bytes(self.png[20:24])


class Version(NamedTuple):
    """What one figure has on top of the frame that it shares with others."""

    name: str
    title: str
    artists: Sequence[Artist]
    numbers: Mapping[str, Any] | None = None  #: the columns of its CSV file


def colour_of(spec: str) -> str:
    name = spec.partition(":")[0]
    return _COLOURS.get(name) or _SPARE[zlib.crc32(name.encode()) % len(_SPARE)]


def set_style(number: int) -> dict[str, Any]:
    return {"color": PALETTE[(number - 1) % 8], "marker": MARKERS[(number - 1) % 8]}


@contextmanager
def house_style(file_format: str = "png") -> Iterator[None]:
    """Pictures that are finished inside it are also made in this format."""
    settings = {**_SETTINGS, "savefig.format": file_format}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a user's name in a script that the font lacks
        yield


def new_axes(
    xlabel: str,
    ylabel: str,
    right: float = 1.5,
    left: float = 0.8,
    *,
    size: tuple[float, float] = (_WIDTH, _HEIGHT),
    top: float = 0.55,
    bottom: float = 0.55,
) -> Axes:
    """One plot, with margins in inches; the right one is for a legend or a colour bar."""
    width, height = size[0] - left - right, size[1] - top - bottom
    box = (left / size[0], bottom / size[1], width / size[0], height / size[1])
    axes = Figure(figsize=size, dpi=125).add_axes(box)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.xaxis.set_label_coords(0.5, -0.31 / height)
    axes.yaxis.set_label_coords(-0.6 / width, 0.5)
    return axes


def digits_colours(digits: Array, failed: Mask) -> Array:
    """RGBA for each cell, on the scale that tables use too."""
    colours = matplotlib.colormaps[DIGITS_COLOURS](digits / MAX_DIGITS)
    colours[failed] = to_rgba(FAILURE)
    return colours


def digits_bar(
    axes: Axes,
    box: tuple[float, float, float, float],
    label: str = "correct digits",
    best_first: bool = False,
) -> None:
    """The key to `digits_colours`. It stands upright, unless it is to have the best on the left."""
    scale, bar = ScalarMappable(Normalize(0, MAX_DIGITS), DIGITS_COLOURS), axes.inset_axes(box)
    orientation = "horizontal" if best_first else "vertical"
    axes.figure.colorbar(scale, bar, label=label, ticks=range(0, 17, 4), orientation=orientation)
    bar.xaxis.set_inverted(best_first)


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


def finish(axes: Axes, name: str, title: str, numbers: Mapping[str, Any] | None = None) -> Picture:
    return finish_each(axes, [Version(name, title, [], numbers)])[0]


def finish_each(axes: Axes, versions: Iterable[Version]) -> list[Picture]:
    """Figures that share all that the axes hold so far, which is drawn only once."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    surface: Any = FigureCanvasAgg(figure)
    surface.draw()
    shared, pictures = surface.copy_from_bbox(figure.bbox), []
    width, height = figure.get_size_inches()
    frame = set(axes.get_children())
    for name, title, artists, numbers in versions:
        surface.restore_region(shared)
        heading = "\n".join(textwrap.wrap(clipped(title, int(20.4 * width)), int(10.7 * width)))
        style: dict[str, Any] = {"va": "top", "fontsize": 10.5, "fontweight": "bold"}
        own = [*artists, figure.text(0.02, 1 - 0.105 / height, heading, **style)]
        for artist in own:
            figure.draw_artist(artist)
        png = _png(surface)
        stem = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:100]
        csv = None if numbers is None else csv_text(numbers)
        pictures.append(Picture(stem, title, png, _vector(figure), csv))
        for artist in set(own) - frame:
            artist.remove()
    return pictures


def _png(surface: Any) -> bytes:
    """Matplotlib's own writer would draw the figure again, and compress it more slowly."""
    content = io.BytesIO()
    Image.fromarray(np.asarray(surface.buffer_rgba())).save(content, "png", compress_level=1)
    return content.getvalue()


def _vector(figure: Figure) -> tuple[str, bytes] | None:
    if (file_format := matplotlib.rcParams["savefig.format"]) == "png":
        return None
    content = io.BytesIO()
    undated = {"Date" if file_format == "svg" else "CreationDate": None}
    figure.savefig(content, metadata=undated)
    return file_format, content.getvalue()


def decade_text(power: float, _: object = None) -> str:
    return f"{10.0**power:g}" if -3 < power < 4 else f"1e{power:.0f}"


def decades(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(decade_text))


def _is_geometric(values: Array) -> bool:
    return bool(values.min() > 0 and values.max() > 20 * values.min())


def number_axis(axes: Axes, name: str, values: NDArray[Any]) -> None:
    """A true axis, "x" or "y", for these values: logarithmic if they are spaced that way."""
    axis, finite = getattr(axes, f"{name}axis"), values[np.isfinite(values)]
    if len(finite) and _is_geometric(finite):
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
        axis.set_minor_locator(NullLocator())
        if finite.max() < 300 * finite.min():
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        if finite.max() > 1e150:  # Matplotlib's own margin, and its next tick, could overflow
            powers = np.linspace(np.log10(finite.min()), np.log10(finite.max()), 5)
            axis.set_ticks(10 ** np.floor(powers[1:]))
            axes.set(**{f"{name}lim": (finite.min() / 2, finite.max())})
    elif values.dtype.kind == "i":
        axis.set_major_locator(MaxNLocator(integer=True))


def number_cells(axes: Axes, digits: Array, failed: Mask) -> None:
    """Write in each cell of an image its correct digits, rounded down, or a cross."""
    for (row, column), value in np.ndenumerate(digits):
        text = "×" if failed[row, column] else str(math.floor(value))
        colour = "black" if value > 9 else "white"
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)


def parameter_axis(axes: Axes, values: Sequence[float]) -> Array:
    """Where each value goes: on a logarithmic scale if they are spaced that way."""
    numbers = np.array(values, dtype=float)
    logarithmic = _is_geometric(numbers)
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
