"""`pvbench.Table`: the table of errors as a user has it, to read, to store and to plot."""

import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from pvbench.harness.results.columns import csv_text
from pvbench.harness.results.storage import write_whole
from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import counted, rounded_down, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: A longer table shows only this many of its first rows, and of its last.
_MOST_SHOWN, _AT_EACH_END = 60, 10
_FORMATS: dict[str, Callable[[Any], str]] = {
    "t": lambda t: short(t, 6),
    "df": lambda df: short(df, 6),
    "value": lambda value: f"{value:.10g}",
    "error": lambda error: f"{error:+.1e}".replace("+nan", "nan"),
    "digits": lambda digits: f"{rounded_down(digits):.1f}",
    "work": lambda work: f"{work:,}",
}


class Table(ErrorTable):
    """What `measure` and `sweep` return: a dict from the names of columns to NumPy arrays.

    It has a row for each target, setting and point. Its columns are:

    - `method`, and then one for each swept parameter;
    - `point`, a label, and its `t` and `df`;
    - `value`, the two-sided p-value that was given, and `truth`, the double nearest the true one;
    - `error`, signed and relative, against the unrounded truth;
    - `ulps` and `digits`, the same error's size, which after a failure are infinite and 0;
    - `work`, in terms or evaluations, or 0 where it is not known;
    - `status`: "ok", or the kind of failure, or what a function raised.

    >>> import pvbench
    >>> pvbench.sweep("simpson", {"panels": [4, 8]}, t=2.5, df=10)
    method   panels    t  df          value     error  digits  work  status
    simpson       4  2.5  10  0.03146565295  +6.0e-04     3.2     9  ok
    simpson       8  2.5  10  0.03144806645  +3.9e-05     4.4    17  ok
    """

    @staticmethod
    def of(errors: ErrorTable) -> "Table":
        table = Table(errors)
        vars(table).update(vars(errors))
        return table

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

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the error against what varies. No global setting of Matplotlib is changed.

        One parameter gives lines, and two give a grid of the fewest correct digits. With none, it
        is a cut if only t or only df varies, and a map if both do.

        Args:
            ax: The axes to draw in. By default they are those of a new figure.

        Returns:
            The Matplotlib figure, whose `savefig` writes PNG, SVG or PDF.

        >>> import pvbench
        >>> pvbench.sweep("simpson", {"panels": [4, 8, 16]}).plot().axes[0].get_xlabel()
        'panels'
        """
        from pvbench.reports.sweeps.figure import table_figure

        return table_figure(self, ax)

    def text(self, most: int = _MOST_SHOWN) -> str:
        """The main columns, aligned.

        Args:
            most: A table of more rows is shown by its two ends.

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
        return self.text()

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
            first, *last = ([*map(_FORMATS.get(name, str), self[name][p].tolist())] for p in parts)
            columns[name] = first if whole else [*first, "…", *last[0]]
        return columns, "" if whole else f"{counted(self.rows, 'row')} in all"
