"""What all figures share: their colours, style and size, and how one becomes a PNG file."""

import io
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
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pvbench.harness.results.columns import csv_text

#: Okabe and Ito's colours, with Tol's wine, indigo and olive: safe for colour-blind readers.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#999933")
MARKERS = "osD^vP<>"
FAILURE, CAPPED, GREY = "#B2182B", "#E0A458", "#777777"
#: The lines of a grid, and a point that has no digits because the true p underflows.
GRID, NO_DIGITS = "#e8e8e8", "#cccccc"
DIGITS_COLOURS = "viridis"
#: Many journals refuse the Type 3 fonts that Matplotlib puts in a PDF file by default.
TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}

#: The methods, the lgammas and the moments each take the palette's colours in this order.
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

_WIDTH, _HEIGHT = 6.4, 4.2
_SETTINGS = {
    "font.size": 10,
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # Hinting is slow, and does not help an image that is scaled.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # Otherwise Matplotlib measures every label to place the title.
    "grid.color": GRID,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "svg.hashsalt": "pvbench",  # Otherwise the ids in an SVG file differ from run to run.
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


class Overlay(NamedTuple):
    """What one figure adds to a frame that several figures share."""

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
    """Our Matplotlib settings. A picture that is finished inside is also saved in this format."""
    settings = {**_SETTINGS, **TRUETYPE, "savefig.format": file_format}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The font may lack letters of a user's names.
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
    """A figure with one plot. The margins are in inches, and the right one has room for a key."""
    width, height = size[0] - left - right, size[1] - top - bottom
    box = (left / size[0], bottom / size[1], width / size[0], height / size[1])
    axes = Figure(figsize=size, dpi=125).add_axes(box)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.xaxis.set_label_coords(0.5, -0.31 / height)
    axes.yaxis.set_label_coords(-0.6 / width, 0.5)
    return axes


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def finish(axes: Axes, name: str, title: str, numbers: Mapping[str, Any] | None = None) -> Picture:
    return finish_each(axes, [Overlay(name, title, [], numbers)])[0]


def finish_each(axes: Axes, overlays: Iterable[Overlay]) -> list[Picture]:
    """A picture for each overlay. What the axes hold already is drawn once, and then reused."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    surface: Any = FigureCanvasAgg(figure)
    surface.draw()
    shared, pictures = surface.copy_from_bbox(figure.bbox), []
    width, height = figure.get_size_inches()
    frame = set(axes.get_children())
    for name, title, artists, numbers in overlays:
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
