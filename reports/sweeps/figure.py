"""The figure of a table of errors, chosen by what varies in it.

Unlike the report's figures, these have true logarithmic axes and hold the errors themselves, so
that a user can add to them.
"""

import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvbench.harness.table import ErrorTable
from pvbench.reference.input_error import InputError
from pvbench.reports.drawing import canvas
from pvbench.reports.sweeps import lines, maps

_SIZE, _PANEL_SIZE = (7.5, 4.5), (4.4, 3.7)
_PANELS_ACROSS = 3
#: Up to this many points that lie on no line and fill no grid are drawn one by one.
_FEW_POINTS = 8


class _ShownFigure(Figure):
    """A notebook shows it without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=110)
        return content.getvalue()


def varying(parameters: Mapping[str, Iterable[Any]]) -> list[str]:
    """The parameters that take more than one value, if a figure can show them."""
    names = [name for name, values in parameters.items() if len(set(values)) > 1]
    if len(names) > 2:
        raise InputError(
            f"a figure shows at most two parameters, and {len(names)} vary: {', '.join(names)}. "
            "Hold the others at one value, or write the table as CSV"
        )
    return names


def table_figure(table: ErrorTable, axes: Axes | None = None) -> Figure:
    # In the user's own axes, the user's own style holds.
    as_text = matplotlib.rc_context({"text.parse_math": False})
    with canvas.house_style() if axes is None else as_text:
        return _draw(table, axes)


def _draw(table: ErrorTable, axes: Axes | None) -> Figure:
    swept = varying({name: table[name].tolist() for name in table.parameters})
    moving = [name for name in ("t", "df") if len(np.unique(table[name])) > 1]
    points = len(set(zip(table["t"].tolist(), table["df"].tolist(), strict=True)))
    is_grid = points == len(np.unique(table["t"])) * len(np.unique(table["df"]))
    is_map = not swept and len(moving) == 2 and (is_grid or points > _FEW_POINTS)
    methods = list(dict.fromkeys(table["method"].tolist()))
    panels = _panels(len(methods) if is_map or len(swept) == 2 else 1, axes)
    if len(swept) == 2:
        maps.draw_grids(table, dict(zip(methods, panels, strict=True)), *swept)
    elif swept:
        lines.draw_sweep(table, panels[0], swept[0])
    elif is_map:
        maps.draw_maps(table, dict(zip(methods, panels, strict=True)), is_grid)
    elif len(moving) == 1:
        lines.draw_cut(table, panels[0], moving[0])
    else:
        lines.draw_points(table, panels[0])
    figure = panels[0].get_figure(root=True)
    assert figure is not None
    return figure


def _panels(count: int, given: Axes | None) -> list[Axes]:
    """Axes for `count` panels: in a new figure, or within the ones given."""
    across = min(count, _PANELS_ACROSS)
    down = math.ceil(count / across)
    if given is None:
        size = _SIZE if count == 1 else (_PANEL_SIZE[0] * across + 0.8, _PANEL_SIZE[1] * down)
        figure = _ShownFigure(figsize=size, dpi=150, layout="constrained")
        return [figure.add_subplot(down, across, i + 1) for i in range(count)]
    if count == 1:
        return [given]
    given.set_axis_off()
    corners = ((i % across / across, 1 - (i // across + 1) / down) for i in range(count))
    return [given.inset_axes((x, y, 0.72 / across, 0.8 / down)) for x, y in corners]
