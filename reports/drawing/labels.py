"""Titles, legends and labels that cover no data, and stay inside the figure at any size."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, offset_copy

from pvbench.reports.drawing import canvas

#: The `gid` of an artist that explains the data, such as a guide line, and is no data itself.
NOTE = "note"
#: Beside axes narrower than this many inches there is no room for a legend, so it goes below.
_NARROW = 4.5
#: The mean width of a letter, as a share of the font's size.
_LETTER = 0.6


def inches(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def title(axes: Axes, text: str) -> None:
    """A title over the left edge of the axes, in as many lines as their width requires."""
    narrow = inches(axes)[0] < _NARROW
    font = FontProperties(size="small" if narrow else "medium", weight="bold")
    letters = max(12, int(72 * inches(axes)[0] / (1.12 * _LETTER * font.get_size_in_points())))
    lines = textwrap.wrap(text, letters, max_lines=3, placeholder="…")
    axes.set_title("\n".join(lines), loc="left", fontproperties=font, pad=8)


def legend(axes: Axes) -> None:
    """List the lines of data and then the notes, to the right of the axes or below them."""
    # Matplotlib's own list would skip a label that starts with an underscore, as `_mine` does.
    keys = {
        str(one.get_label()): one
        for one in (*axes.lines, *axes.patches, *axes.collections)
        if not _is_unlabelled(one)
    }
    order = sorted(keys, key=lambda label: keys[label].get_gid() == NOTE)
    width = inches(axes)[0]
    style: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "handlelength": 1.8}
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "fontsize": "small"}
    letters = 36
    if width < _NARROW:
        size = FontProperties(size="x-small").get_size_in_points()
        below = offset_copy(
            axes.transAxes, axes.get_figure(root=True), y=-4.9 * size, units="points"
        )
        letters = int(72 * width / (_LETTER * size)) - 5
        longest = min(max(map(len, order), default=1), letters)
        place = {"loc": "upper center", "bbox_to_anchor": (0.45, 0), "bbox_transform": below}
        place |= {"fontsize": size, "ncols": max(1, int(1.25 * letters) // (longest + 4))}
        place |= {"columnspacing": 0.8, "labelspacing": 0.25, "handletextpad": 0.4, "borderpad": 0}
    shown = axes.legend([keys[label] for label in order], ["…"] * len(order), **style, **place)
    for text, label in zip(shown.get_texts(), order, strict=True):
        text.set_text(canvas.clipped(label, letters))


def at_the_ends(axes: Axes, size: float = 8.5) -> None:
    """Write each line's label at its height beside the right edge, in place of a legend."""
    lines = [one for one in axes.lines if one.get_gid() != NOTE and not _is_unlabelled(one)]
    axes.autoscale_view()  # The heights depend on the limits, which Matplotlib sets lazily.
    heights = np.array([_last_height(axes, line) for line in lines])
    order = np.argsort(heights, kind="stable")
    places = _spread(heights[order], 1.15 * size / 72 / inches(axes)[1])
    for i, height in zip(order, places, strict=True):
        style: dict[str, Any] = {"color": lines[i].get_color(), "fontsize": size, "va": "center"}
        axes.text(1.015, height, str(lines[i].get_label()), transform=axes.transAxes, **style)


def _is_unlabelled(artist: Artist) -> bool:
    """Matplotlib gives such an artist a name of its own making."""
    return not artist.get_label() or str(artist.get_label()).startswith(("_child", "_nolegend"))


def _last_height(axes: Axes, line: Line2D) -> float:
    """From 0 to 1. A line whose every point failed belongs at the top, with its crosses."""
    points = np.asarray(line.get_xydata())
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return 0.96
    placed = (axes.transData - axes.transAxes).transform(points)
    return float(placed[placed[:, 0].argmax(), 1])


def _spread(heights: Any, gap: float) -> Any:
    """Move rising heights as little as possible so that they are `gap` apart, between 0 and 1."""
    steps = gap * np.arange(len(heights))
    upward = np.maximum.accumulate(heights - steps)
    downward = np.minimum.accumulate((heights - steps)[::-1])[::-1]
    return np.clip((upward + downward) / 2, 0, 1 - gap * (len(heights) - 1)) + steps


def keep_inside(axes: Axes) -> None:
    """Shrink the axes until all their labels lie within their share of the figure.

    A figure with a layout engine does that for itself.
    """
    figure, spec = axes.get_figure(root=True), axes.get_subplotspec()
    if figure is None or figure.get_layout_engine() or axes.figure is not figure:
        return
    room = Bbox.unit()
    if spec is not None and spec.get_topmost_subplotspec() is spec:
        down, across = spec.get_gridspec().get_geometry()
        columns, rows = spec.colspan, spec.rowspan
        left, right = columns.start / across, columns.stop / across
        room = Bbox([[left, 1 - rows.stop / down], [right, 1 - rows.start / down]])
    for _ in range(4):
        if (used := axes.get_tightbbox()) is None:
            return
        used = used.padded(3).transformed(figure.transFigure.inverted())
        low, high = np.maximum(room.p0 - used.p0, 0), np.maximum(used.p1 - room.p1, 0)
        box = axes.get_position()
        if not (low + high).any() or (low + high > 0.8 * (box.p1 - box.p0)).any():
            return
        axes.set_position(Bbox([box.p0 + 1.02 * low, box.p1 - 1.02 * high]))
        axes.set_in_layout(True)  # Moving the axes turned this off, and `tight_layout` needs it.
