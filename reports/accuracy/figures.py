"""The report's line figures. Each is a table, drawn as `Table.plot` draws it, at a fixed size."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvbench.harness.table import ErrorTable
from pvbench.harness.targets.peers import PEERS
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reports.accuracy import plane
from pvbench.reports.accuracy.conclusions import Conclusions, compared_lgammas
from pvbench.reports.accuracy.cost import Cost
from pvbench.reports.accuracy.judging import OUTSIDE, STOPPED
from pvbench.reports.accuracy.parameter_sweeps import Sweep
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.accuracy.studies import HELD_T, NEAR_DF
from pvbench.reports.drawing import canvas, labels
from pvbench.reports.drawing.canvas import Picture
from pvbench.reports.sweeps import lines, maps
from pvbench.reports.sweeps.table import Table

#: A panel's size, and its margins at the left, right, top and bottom, in inches.
_PANEL, _MARGINS = (5.6, 3.3), (0.72, 1.36, 0.36, 0.52)
#: A panel is a title, the table that it shows, and the call that draws it in some axes.
_Panel = tuple[str, ErrorTable, Callable[[Axes], None]]


def _panel(title: str, table: ErrorTable, x: str, y: str | None = None, **names: str) -> _Panel:
    def draw(axes: Axes) -> None:
        lines.draw_lines(table, axes, x, y)
        axes.set(**names)
        if x == "tol":
            axes.invert_xaxis()  # Then work grows to the right, as in every other sweep.
        labels.at_the_ends(axes)

    return title.replace("`", ""), table, draw


def _picture(name: str, panels: Sequence[_Panel], across: int = 2) -> Picture:
    """Panels of one size, in rows. The CSV file has the rows of all their tables."""
    across = min(across, len(panels))
    down, (left, right, top, bottom) = -(-len(panels) // across), _MARGINS
    size = np.multiply(_PANEL, (across, down))
    figure = Figure(figsize=(size[0], size[1]), dpi=125)
    for i, (title, _, draw) in enumerate(panels):
        corner = np.multiply(_PANEL, (i % across, down - 1 - i // across))
        inner = np.subtract(_PANEL, (left + right, top + bottom))
        axes = figure.add_axes((*(np.add(corner, (left, bottom)) / size), *(inner / size)))
        draw(axes)
        # Fixed places save Matplotlib from measuring every tick label, which is slow.
        axes.xaxis.set_label_coords(0.5, -0.29 / inner[1])
        axes.yaxis.set_label_coords(-0.53 / inner[0], 0.5)
        style: dict[str, Any] = {
            "fontweight": "bold",
            "fontsize": min(11, 640 / max(len(title), 1)),
        }
        x, y = np.add(corner, (0.1, _PANEL[1] - 0.24)) / size
        figure.text(x, y, canvas.clipped(title, 84), **style)
    tables = [table for _, table, _ in panels]
    columns = dict.fromkeys(name for table in tables for name in table)
    numbers = {
        k: [x for t in tables for x in t.get(k, np.full(t.rows, "")).tolist()] for k in columns
    }
    picture = canvas.finish(axes, name, "", numbers)
    return replace(picture, title=". ".join(title for title, _, _ in panels))


def first_panels(report: Report, found: Conclusions) -> list[_Panel]:
    """Up to four panels, each with a finding as its title. There is always at least one."""
    panels = [_sweep_panel(conclusion.lead, sweep) for sweep, conclusion in found.sweeps]
    if report.lgamma and found.lgamma:
        own = report.lgamma.own_errors
        shown = own.where(np.isin(own["method"], compared_lgammas(report.lgamma)))
        names = {"xlabel": "z, which is df/2", "ylabel": "absolute error of ln Γ(z)"}
        panels.append(_panel(found.lgamma.lead, shown, "z", None, **names))
    if report.split and found.limit:
        names = {"xlabel": f"df, at t = {HELD_T}", "ylabel": "relative error from each step"}
        panels.append(_panel(found.limit.lead, report.split, NEAR_DF, None, **names))
    on_sets = [study.on_sets.entries for study in report.studies]
    columns = {"method": "spec", "set": "set", "error": "error", "status": "status"}
    table = Table({k: [getattr(e, v) for row in on_sets for e in row] for k, v in columns.items()})
    return panels or [_panel("The error on each of the eight sets", table, "set")]


def first_figure(report: Report, found: Conclusions) -> Picture:
    return _picture("overview", first_panels(report, found))


def _sweep_panel(title: str, sweep: Sweep) -> _Panel:
    return _panel(title, sweep.table, sweep.column, ylabel="relative error of p")


def sweep_figures(sweep: Sweep) -> list[Picture]:
    name, subject = (
        f"sweep-{sweep.name}-{sweep.parameter}",
        f"{sweep.name} against {sweep.parameter}",
    )
    pictures = [_picture(name, [_sweep_panel(f"{subject}, on the eight sets", sweep)])]
    if sweep.far:
        far = _panel(f"{subject}, at large df and tiny p", sweep.far, sweep.column)
        pictures.append(_picture(f"{name}-far", [far]))
    return pictures


def lgamma_figure(name: str, title: str, table: Table, ylabel: str) -> Picture:
    return _picture(name, [_panel(title, table, "z", xlabel="z, which is df/2", ylabel=ylabel)])


def grid_figure(grid: Table) -> Picture:
    """An lgamma's own error against its one parameter, or against its first two."""
    name, (first, *others) = grid["method"][0], grid.parameters
    if not others:
        return _picture(
            f"grid-{name}", [_panel(f"{name}: its own error against {first}", grid, first)]
        )
    draw = partial(maps.draw_grid, grid, across=others[0], up=first)

    def untitled(axes: Axes) -> None:
        draw(axes)
        axes.set_title("", loc="left")

    title = f"{name}: correct decimals of ln Γ at each {first} and {others[0]}"
    return _picture(f"grid-{name}", [(title, grid, untitled)])


def precision_figure(table: Table) -> Picture:
    name = table["method"][0]
    names = {"xlabel": f"df, at t = {HELD_T}", "ylabel": "correct digits"}
    panel = _panel(f"{name} in four formats", table, "df", "digits", **names)
    return _picture(f"precision-{name}", [panel])


def long_double_figure(table: Table) -> Picture:
    title = f"{table['method'][0]} in doubles, with ln B from three sources"
    return _picture("lgammal", [_panel(title, table, "df", xlabel=f"df, at t = {HELD_T}")])


def moments_figures(by_offset: Table, by_scale: Table) -> list[Picture]:
    def figure(table: Table, x: str, xlabel: str, title: str) -> Picture:
        panel = _panel(title, table, x, xlabel=xlabel, ylabel="relative error of the sd")
        return _picture(f"moments-{x}", [panel])

    return [
        figure(by_offset, "offset", "offset ÷ spread", "The sd of data that lie far from 0"),
        figure(by_scale, "scale", "scale of the data", "The sd of very small and very large data"),
    ]


def cut_figure(name: str, profiles: Sequence[Profile], noise: Array) -> Picture:
    """Errors along t or df, over a band up to `noise`, which rounding the inputs would cause."""
    x, held = (
        ("df", f"t = {plane.CUT_T:g}")
        if name == plane.ALONG_DF
        else ("t", f"df = {plane.CUT_DF:g}")
    )
    first, table = profiles[0].tables[name], Table.joined([one.tables[name] for one in profiles])
    table["conditioning"] = np.tile(noise, len(profiles))
    title, table_shown, draw = _panel(
        f"The error along {x}, at {held}", table.where(~table[STOPPED] & ~table[OUTSIDE]), x
    )

    def with_conditioning(axes: Axes) -> None:
        draw(axes)
        axes.fill_between(
            first[x], UNIT_ROUNDOFF, noise, color=canvas.GREY, alpha=0.18, linewidth=0
        )

    return _picture(name, [(title, table_shown, with_conditioning)])


def work_precision_figure(costs: Sequence[Cost]) -> Picture:
    """Each method along its first parameter. A setting that a cap stops is left out."""
    firsts = {cost.method: cost.parameter for cost in reversed(costs)}
    costs = [cost for cost in costs if cost.parameter == firsts[cost.method] and not cost.capped]
    table = Table(
        method=[cost.method for cost in costs],
        step=np.arange(len(costs)),
        worst=[cost.max_error for cost in costs],
        median=[cost.median_error for cost in costs],
        seconds=[cost.seconds for cost in costs],
        spec=[cost.spec for cost in costs],
    )
    axes = canvas.new_axes("", "", right=1.9, size=(8.6, 5.0))
    lines.draw_lines(table, axes, "seconds", "median")
    for line in axes.lines:
        if len(np.asarray(line.get_xdata())) == 1:
            is_library = line.get_label() in PEERS
            line.set(
                linestyle="",
                markersize=12 if is_library else 7,
                marker="*" if is_library else line.get_marker(),
            )
    axes.set(xlabel="seconds for one value", ylabel="median relative error")
    labels.legend(axes)
    return canvas.finish(axes, "work-precision", "What a smaller error costs in time", table)
