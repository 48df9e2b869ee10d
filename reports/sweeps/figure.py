"""Chooses the figure of a table of errors from what varies in it, and makes its axes.

These figures have true logarithmic axes that hold the errors themselves, so a user can add to them.
"""

import io
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvbench.harness.table import ErrorTable
from pvbench.reference.input_error import InputError
from pvbench.reports.drawing import canvas, labels
from pvbench.reports.sweeps import lines, maps

_SIZE, _PANEL_SIZE = (7.5, 4.5), (4.4, 3.9)
_PANELS_ACROSS = 3
#: Up to this many points that lie on no line and fill no grid are drawn side by side.
_FEW_POINTS = 8


class _ShownFigure(Figure):
    """A notebook shows it without pyplot, which would keep every figure alive."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(canvas.TRUETYPE):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=110)
        return content.getvalue()


def table_figure(table: ErrorTable, axes: Axes | None, x: str | None, y: str | None) -> Figure:
    if not table.rows:
        raise InputError("this table has no rows, so there is nothing to plot")
    # In the user's own axes, the user's own style holds.
    as_text = matplotlib.rc_context({"text.parse_math": False})
    with canvas.house_style() if axes is None else as_text:
        draw, one_for_each_method = _chosen(table, x, y)
        parts = [table.where(rows) for rows in table.groups(["method"])]
        parts = parts if one_for_each_method else [table]
        panels = _panels(len(parts), axes)
        for part, panel in zip(parts, panels, strict=True):
            draw(part, panel)
        if axes and len(panels) > 1:
            _share_labels(panels, table.methods)
        labels.keep_inside(axes or panels[0])
    figure = panels[0].get_figure(root=True)
    assert figure is not None
    return figure


def check_drawable(varying: list[str]) -> None:
    if len(varying) > 2:
        raise InputError(
            f"a figure shows at most two parameters, and {len(varying)} vary: "
            f"{', '.join(varying)}. Hold the others at one value, or write the table as CSV"
        )


def _chosen(
    table: ErrorTable, x: str | None, y: str | None
) -> tuple[Callable[[ErrorTable, Axes], None], bool]:
    """How to draw the table, and whether each method needs a panel of its own."""
    swept, moving = table.varying(table.parameters), table.varying(table.inputs)
    each_method = [table.where(rows).varying(swept) for rows in table.groups(["method"])]
    if "precision" in swept:  # It rounds t and df, which is not to move them.
        moving = table.where(table.groups(["precision"])[0]).varying(moving)
    points = len(table.groups(table.point_columns)) if table.point_columns else 1
    is_split = y is None and lines.PARTS[0] in table
    if x is None:
        check_drawable(max(each_method, key=len))
        has_digits = y is None and "digits" in table and not is_split
        if has_digits and len(each_method[0]) == 2 and "precision" not in swept:
            return partial(maps.draw_grid, across=swept[0], up=swept[1]), True
        is_grid = points == math.prod(len(np.unique(table[name])) for name in moving)
        if has_digits and not swept and len(moving) == 2 and (is_grid or points > _FEW_POINTS):
            return partial(maps.draw_map, is_grid=is_grid), True
        x = _default_x(table, each_method, moving, points)

    def draw(part: ErrorTable, axes: Axes) -> None:
        labels.title(axes, lines.draw_lines(part, axes, x, y))
        labels.legend(axes)

    return draw, is_split


def _default_x(table: ErrorTable, swept: list[list[str]], moving: list[str], points: int) -> str:
    """`swept` has the parameters that vary for each method, and `moving` the inputs that vary."""
    numeric = [[n for n in own if table[n].dtype != object and n != "precision"] for own in swept]
    firsts = {own[0] for own in numeric if own}
    if len(firsts) > 1 or (firsts and np.isnan(table[min(firsts)]).any()):
        # The methods have no parameter in common, but they all have a cost.
        return "seconds" if "seconds" in table else "work"
    if firsts:
        return firsts.pop()
    if len(moving) == 1 and (points > _FEW_POINTS or not any(swept)):
        return moving[0]
    return next((own[0] for own in swept if own), "point" if "point" in table else "method")


def _panels(count: int, given: Axes | None) -> list[Axes]:
    """Axes for `count` panels: in a new figure, or within the ones given."""
    across = min(count, _PANELS_ACROSS)
    down = math.ceil(count / across)
    if given is None:
        size = _SIZE if count == 1 else (_PANEL_SIZE[0] * across, _PANEL_SIZE[1] * down)
        figure = _ShownFigure(figsize=size, dpi=150, layout="constrained")
        return [figure.add_subplot(down, across, i + 1) for i in range(count)]
    if count == 1:
        return [given]
    given.set_axis_off()
    corners = ((i % across / across, 1 - (i // across + 1) / down) for i in range(count))
    return [given.inset_axes((x, y, 0.85 / across, 0.7 / down)) for x, y in corners]


def _share_labels(panels: list[Axes], methods: list[str]) -> None:
    """Panels within a user's axes are too close for each to have its own key and vertical axis."""
    limits = np.array([panel.get_ylim() for panel in panels])
    for i, (panel, method) in enumerate(zip(panels, methods, strict=True)):
        panel.set_ylim(limits.min(), limits.max())
        panel.set_title(canvas.clipped(method, 16), loc="left", fontsize="small")
        if i % _PANELS_ACROSS:
            panel.set_ylabel("")
            panel.tick_params("y", labelleft=False)
        if i < len(panels) - 1:
            for key in filter(None, [panel.get_legend(), *panel.child_axes]):
                key.set_visible(False)
