"""`pvbench.Table`: the table of errors as a user has it, to read, to store and to plot."""

import html
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from pvbench.harness import views
from pvbench.harness.results.columns import csv_text
from pvbench.harness.results.storage import write_whole
from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import counted, rounded_down, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: A table with more rows than the first number shows only the second number at each end.
_MOST_SHOWN, _AT_EACH_END = 60, 10
#: How the results are printed. A column such as `error.lgamma` is printed as `error` is.
_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("t", "df", "z", "first", "last"), lambda number: short(number, 6)),
    **dict.fromkeys(("worst", "median", "seconds"), "{:.1e}".format),
    **dict.fromkeys(("order", "expected"), "{:.2f}".format),
    "value": "{:.10g}".format,
    "error": "{:+.1e}".format,
    "digits": lambda digits: f"{rounded_down(digits):.1f}",
    "work": "{:,}".format,
}


class Table(ErrorTable):
    """What `measure` and `sweep` return: a dict from the names of columns to NumPy arrays.

    It has a row for each target, setting and point. Its columns are, in this order:

    - `method`, and then one column for each swept parameter;
    - `point`, which is a label, and that point's `t` and `df`, or its `z` for an lgamma;
    - `value` and `truth`, the doubles nearest to the answer and to the true value;
    - `error`, the signed error against the unrounded truth. It is relative for a p-value, and
      absolute for an lgamma;
    - `ulps` and `digits`, the size of that error. After a failure they are infinite and 0;
    - `work`, the number of terms or evaluations, or 0 if that is not known;
    - `status`: "ok", the kind of failure, or what a function raised. It is "truth underflows" if
      the true p and the answer are both too small for the format. Such a row has no error.

    `Table(source)` takes back any rows of a table from a pandas frame, a dict or a CSV file.

    >>> import pvbench
    >>> pvbench.sweep("simpson", {"panels": [4, 8]}, t=2.5, df=10)
    method   panels    t  df          value     error  digits  work  status
    simpson       4  2.5  10  0.03146565295  +6.0e-04     3.2     9  ok
    simpson       8  2.5  10  0.03144806645  +3.9e-05     4.4    17  ok
    """

    @staticmethod
    def of(errors: ErrorTable) -> "Table":
        return Table(errors)

    def summary(self) -> "Table":
        """The worst and the median error of each target at each setting.

        Returns:
            A `Table` with a row for each target and setting. `worst` and `median` are sizes of
            the error, and a failure counts as an infinite error. `failures` is how many points
            failed. Points at which the truth underflows are left out.

        >>> import pvbench
        >>> pvbench.measure(["simpson", "hill"]).summary()["failures"].tolist()
        [1, 0]
        """
        return Table(views.summary(self))

    def orders(self) -> "Table":
        """The order of convergence at each point of a sweep of one parameter.

        The order is the slope of log |error| against the log of the parameter. It is fitted to
        the last four values whose error is at least 100 times the rounding noise.

        Returns:
            A `Table` with a row for each target and point. It has the fitted `order`, and the one
            that the method declares as `expected`. Either is NaN if there is none. `first` and
            `last` are the ends of the fit. If `changes_sign` is true, the error changed its sign
            near them, and the slope can mislead.

        >>> import pvbench
        >>> pvbench.sweep("simpson", "panels", t=2.5, df=[3, 30]).orders()["order"].round(1)
        array([1.5, 4. ])
        """
        return Table(views.orders(self))

    def to_csv(self, file: str | os.PathLike[str] | IO[str] | None = None) -> str | None:
        """Write every column, with numbers that read back as the same doubles.

        Args:
            file: A path, which is replaced if it exists; or a file that is open for text.

        Returns:
            The text, if no file is given.

        >>> import pvbench
        >>> pvbench.measure("as63", t=2.5, df=10).to_csv().splitlines()[0]
        'method,point,t,df,value,truth,error,ulps,digits,work,status'
        """
        text = csv_text(self)
        if isinstance(file, str | os.PathLike):
            write_whole(Path(file), text.encode(errors="replace"))
        elif file is not None:
            file.write(text)
        return text if file is None else None

    def plot(
        self, ax: "Axes | None" = None, *, x: str | None = None, y: str | None = None
    ) -> "Figure":
        """Draw the error against what varies. No global setting of Matplotlib is changed.

        One swept parameter gives lines, and two give a grid of the fewest correct digits. With
        none, the figure has lines along t, df or z if only one of them varies, and else a map.

        Args:
            ax: The axes to draw in. By default they are those of a new figure.
            x: The column to put on the horizontal axis, such as "seconds" or "work".
            y: The column to put on the vertical axis. The default is the size of the error.

        Returns:
            The Matplotlib figure, whose `savefig` writes PNG, SVG or PDF.

        >>> import pvbench
        >>> pvbench.sweep("simpson", {"panels": [4, 8, 16]}).plot().axes[0].get_xlabel()
        'panels'
        """
        from pvbench.reports.sweeps.figure import table_figure

        return table_figure(self, ax, x, y)

    def text(self, most: int = _MOST_SHOWN) -> str:
        """The main columns, aligned.

        Args:
            most: Of a table with more rows than this, only the first and last ten are shown.

        Returns:
            The lines of the table.

        >>> import pvbench
        >>> len(pvbench.measure("as63", region="everyday", points=100).text(most=100).splitlines())
        101
        """
        columns, note = self._shown(most)
        for name, cells in columns.items():
            width, left = max(map(len, (name, *cells))), self[name].dtype == object
            cells[:] = [cell.ljust(width) if left else cell.rjust(width) for cell in (name, *cells)]
        lines = ["  ".join(row).rstrip() for row in zip(*columns.values(), strict=True)]
        return "\n".join(lines + [note] * bool(note))

    def __repr__(self) -> str:
        return self.text() or "Table()"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        columns, note = self._shown(_MOST_SHOWN)

        def row(tag: str, cells: Any) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
        table = f"<table><thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"
        return table + (f"<p>{note}</p>" if note else "")

    def _shown(self, most: int) -> tuple[dict[str, list[str]], str]:
        """The cells to show, and a note if rows are left out."""
        hidden = {"truth", "ulps"} | (set() if self.named else {"point"})
        whole = self.rows <= max(most, 2 * _AT_EACH_END)
        parts = [slice(None)] if whole else [slice(_AT_EACH_END), slice(-_AT_EACH_END, None)]
        columns = {}
        for name in (name for name in self if name not in hidden):
            first, *last = (self._cells(name, part) for part in parts)
            columns[name] = first if whole else [*first, "…", *last[0]]
        return columns, "" if whole else f"{counted(self.rows, 'row')} in all"

    def _cells(self, name: str, rows: slice) -> list[str]:
        text: Callable[[Any], str] = _FORMATS.get(str(name).partition(".")[0], str)
        if name in self.parameters or self[name].dtype == object:
            text = _setting_text
        missing = "nan" if name == "value" else "–"
        return [
            missing if isinstance(cell, float) and math.isnan(cell) else text(cell)
            for cell in self[name][rows].tolist()
        ]


def _setting_text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
