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
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from pvbench.harness.results.columns import csv_text
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF

#: Okabe and Ito's colours, with Tol's wine, indigo and olive: safe for colour-blind readers.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#999933")
MARKERS = "osD^vP<>"
FAILURE, CAPPED, GREY = "#B2182B", "#E0A458", "#777777"
#: The lines of a grid, and a point that has no digits because the true p underflows.
GRID, NO_DIGITS = "#e8e8e8", "#cccccc"
DIGITS_COLOURS = "viridis"
#: Many journals refuse the Type 3 fonts that Matplotlib puts in a PDF file by default.
TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}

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
_COLOURS |= {"rounded": "#555555", "nr3": "#882255", "lgammal": "#332288"}
_COLOURS |= {"scipy": "#6699CC", "r": "#CC6677", "gsl": "#AA4499"}
_SPARE = ("#117733", "#997700", "#004488", "#EE7733", "#33BBEE")

#: The `gid` of the band in which failures are drawn.
_BAND = "failures"
_WIDTH, _HEIGHT = 6.4, 4.2
_SETTINGS = {
    "font.size": 10,
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # a sixth of a figure's time, for no gain once it is scaled
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # or every draw measures all labels, to place a title that is not there
    "grid.color": GRID,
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
    settings = {**_SETTINGS, **TRUETYPE, "savefig.format": file_format}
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
    """Matplotlib's own writer would draw the figure again.

    A palette of 256 colours is plenty for a plot. It is quicker to compress, and a third the size.
    """
    content, image = io.BytesIO(), Image.fromarray(np.asarray(surface.buffer_rgba()))
    reduced = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    # Each colour is the mean of several, which would leave the white background a little grey.
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    reduced.putpalette(
        np.where(palette.min(axis=1, keepdims=True) > 249, 255, palette).ravel().tolist()
    )
    reduced.save(content, "png", compress_level=1)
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


def is_geometric(values: Array) -> bool:
    """Whether the values suit a logarithmic scale: they span much, or each step is a factor."""
    if not values.min() > 0:
        return False
    logs = np.log(np.unique(values))
    by_factors = len(logs) > 2 and np.allclose(np.diff(logs), logs[1] - logs[0], rtol=1e-3, atol=0)
    return bool(logs[-1] - logs[0] > math.log(3.5 if by_factors else 20))


def number_axis(axes: Axes, name: str, values: NDArray[Any]) -> None:
    """A true axis, "x" or "y", for these values: logarithmic if they are spaced that way."""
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
            powers = np.linspace(np.log10(finite.min()), np.log10(finite.max()), 5)
            axis.set_ticks(10 ** np.floor(powers[1:]))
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
    """Where each value goes: on a logarithmic scale if they are spaced that way."""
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
        largest, had_band = finite.max(initial=0), axes.findobj(lambda one: one.get_gid() == _BAND)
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
    return index / (count - 1) if count > 1 else 0.5
