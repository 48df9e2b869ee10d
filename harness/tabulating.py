"""Measures each setting at every point, and makes the rows of the table of errors."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement, ReferencePoints, measure_answers, one_sided
from pvbench.harness.parallel import InProcess, in_order
from pvbench.harness.points import MOST_ROWS, LabelledPoints
from pvbench.harness.problems.base import Answer
from pvbench.harness.progress import Progress, silent
from pvbench.harness.split import PARTS, split_errors
from pvbench.harness.table import TRUTH_UNDERFLOWS, Declared, ErrorTable
from pvbench.harness.targets.base import Answers, MethodTarget, Target
from pvbench.harness.targets.isolated import for_workers
from pvbench.harness.timing import seconds_a_value
from pvbench.harness.unrounded import Unrounded, unrounded_errors
from pvbench.methods import method
from pvbench.methods.parameters import Component
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS, Status, Truth
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import DOUBLE, Precision

_Columns: TypeAlias = dict[str, NDArray[Any]]

#: The work is cut into about this many jobs if progress is shown or workers share it, and a job
#: has at most this many points.
_JOBS, _MOST_POINTS_A_JOB = 200, 2000
#: Up to this many points are each timed alone. More would take long, so they share their mean.
MOST_TIMED_ALONE = 16
_STATUS_TEXTS = np.array([str(status) for status in Status], dtype=object)
#: In a job's result, the column that says why an error could not be split.
_WHY_UNSPLIT = ""


@dataclass(frozen=True)
class Setting:
    """A target at one value of each swept parameter."""

    method: str  #: the name of the target, as it was before the sweep
    target: Target
    values: Mapping[str, Any] = field(default_factory=dict)  #: by the parameter's column
    before: Component | None = None  #: the method or lgamma, as it was before the sweep


def tabulate(
    settings: Sequence[Setting],
    at: LabelledPoints,
    *,
    timed: bool = False,
    split: bool = False,
    pool: Executor | None = None,
    progress: Progress = silent,
) -> ErrorTable:
    """The table does not depend on the pool. Timings are always taken in this process."""
    _check(settings, len(at.rows), split)
    pool, count = pool or InProcess(), len(at.rows)
    whole = progress is silent and isinstance(pool, InProcess)
    size = count if whole else min(math.ceil(count * len(settings) / _JOBS), _MOST_POINTS_A_JOB)
    parts = [slice(start, start + size) for start in range(0, count, size)]
    targets = [for_workers(setting.target, pool) for setting in settings]
    if split and targets != [setting.target for setting in settings]:
        raise InputError("a plugin's error cannot be split on this executor: use workers instead")

    precisions = dict.fromkeys(target.working_precision for target in targets)
    rows = {one: _rounded(at, one) for one in precisions}
    truths: dict[bytes, Truth] = {}  # Formats that are wider than a double share their inputs.
    for own in {own.tobytes(): own for own in rows.values()}.values():
        finding = [partial(at.problem.truth, own[part]) for part in parts]
        truths[own.tobytes()] = Truth.joined(in_order(pool, finding, progress, "Finding the truth"))

    def jobs() -> Iterator[partial[_Columns]]:
        for target in targets:
            truth = truths[(own := rows[target.working_precision]).tobytes()]
            yield from (partial(_measure, target, own[part], truth[part], split) for part in parts)

    results = in_order(pool, jobs(), progress, "Measuring", len(targets) * len(parts))
    labels = np.array(at.labels(), dtype=object)
    blocks = [
        {"point": labels}
        | dict(zip(at.problem.inputs, rows[target.working_precision].T, strict=True))
        | _stacked(list(islice(results, len(parts))))
        for target in targets
    ]
    for done, (setting, block) in enumerate(zip(settings, blocks, strict=True) if timed else ()):
        progress("Timing", done / len(settings))
        block["seconds"] = _seconds(setting.target, rows[setting.target.working_precision])
    return _labelled(settings, _stacked(blocks), count)


def table_of(name: str, measured: Measurement, sample: ReferencePoints) -> ErrorTable:
    """The rows for a measurement of a tail that has been made already. They have no labels."""
    points = {"t": sample.points.t, "df": sample.points.df}
    results = _results(measured, sample.truth)
    return ErrorTable({"method": np.full(len(sample), name, object)} | points | results)


def _check(settings: Sequence[Setting], points: int, split: bool) -> None:
    if (rows := len(settings) * points) > MOST_ROWS:
        raise InputError(
            f"{len(settings):,} settings at {points:,} points would make {rows:,} rows, "
            f"and the limit is {MOST_ROWS:,}: take fewer values or fewer points"
        )
    for setting in settings if split else ():
        if not isinstance(setting.target, MethodTarget):
            raise InputError(
                f"the error of {setting.method} cannot be split, since that takes running a tail "
                "method's own steps in high precision: leave it out, or drop split"
            )


def _rounded(at: LabelledPoints, precision: Precision) -> Array:
    if precision.bits >= DOUBLE.bits:
        return at.rows
    rows = np.array([[float(precision.round(one)) for one in row] for row in at.rows.tolist()])
    name, given, held = at.problem.inputs[-1], at.rows[:, -1], rows[:, -1]
    if (lost := (held == 0) | (np.isinf(held) & np.isfinite(given))).any():
        raise InputError(
            f"{precision} cannot hold {name} = {given[lost][0]:g}: leave that point out, "
            "or take a wider precision"
        )
    return rows


def _measure(target: Target, rows: Array, truth: Truth, split: bool) -> _Columns:
    """One job: the results of one target at some of the points."""
    asked, expected = one_sided(target.problem, rows, truth)
    answers = target.ask(asked)
    if answers.value.dtype == object:
        precision = target.working_precision
        found = unrounded_errors(target.problem, rows, answers.value, answers.converged, precision)
        columns = _columns(target.problem.answer, found, answers, truth)
    else:
        columns = _results(measure_answers(target, asked, answers, expected), truth)
    if split and isinstance(target, MethodTarget):
        (t, df), chosen, precision = rows.T, method(target.spec), target.working_precision
        found_parts = split_errors(chosen, t, df, answers.value, answers.work, precision)
        parts, reasons = found_parts.parts, found_parts.reasons
        has_error = ~np.isnan(columns["error"])
        columns |= {f"error.{name}": np.where(has_error, parts[name], np.nan) for name in PARTS}
        columns[_WHY_UNSPLIT] = np.where(has_error, np.array(reasons, dtype=object), "")
    return columns


def _results(measured: Measurement, truth: Truth) -> _Columns:
    """The columns for answers that are doubles."""
    errors = measured.errors
    if measured.problem.side:  # A library has only one tail, which is half of p.
        errors = replace(errors, value=2 * errors.value)
    tiny = np.maximum(np.abs(errors.value), np.abs(truth.nearest)) < DOUBLE.tiny
    found = Unrounded(errors, tiny & ~errors.failed, np.full(len(measured), MAX_DIGITS))
    answers = Answers.of(errors.value, measured.notes)._replace(work=measured.work)
    return _columns(measured.problem.answer, found, answers, truth)


def _columns(answer: Answer, found: Unrounded, answers: Answers, truth: Truth) -> _Columns:
    errors, nearest, error = found.errors, truth.nearest, found.errors.signed
    # At an infinite t the true p is exactly 0, which is no underflow.
    blank = found.underflows & (truth.high != 0)
    with np.errstate(all="ignore"):
        if answer is Answer.LOG_GAMMA:  # Its absolute error is what becomes p's relative error.
            error, blank = error * np.maximum(np.abs(nearest), 1), np.zeros_like(blank)
        size = np.where(errors.failed, 1, np.minimum(np.abs(error), 1))
        digits = np.minimum(np.abs(np.log10(size)), found.most_digits)
    status = np.where(blank, TRUTH_UNDERFLOWS, _STATUS_TEXTS[errors.status])
    return {
        "value": errors.value,
        "truth": nearest,
        "error": np.where(blank, np.nan, error),
        "ulps": np.where(blank, np.nan, errors.ulps),
        "digits": np.where(blank, np.nan, digits),
        "work": answers.work,
        "status": np.where(answers.notes.astype(bool), answers.notes, status),
    }


def _seconds(target: Target, rows: Array) -> Array:
    if len(rows) > MOST_TIMED_ALONE:
        return np.full(len(rows), seconds_a_value(target, rows))
    return np.array([seconds_a_value(target, row[None]) for row in rows])


def _stacked(blocks: Sequence[_Columns]) -> _Columns:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _labelled(settings: Sequence[Setting], results: _Columns, count: int) -> ErrorTable:
    """Put the columns that name each row's target and setting in front of its results."""

    def repeated(values: list[Any]) -> NDArray[Any]:
        numeric = not any(isinstance(value, str) for value in values)
        cells = [one if numeric or isinstance(one, str) else str(one) for one in values]
        return np.repeat(np.array(cells, dtype=None if numeric else object), count)

    swept = list(dict.fromkeys(name for setting in settings for name in setting.values))
    columns = {"method": repeated([setting.method for setting in settings])}
    columns |= {key: repeated([one.values.get(key, math.nan) for one in settings]) for key in swept}
    _warn_of_unsplit(columns["method"], results.pop(_WHY_UNSPLIT, np.array([])))
    table = ErrorTable(columns | results)
    precisions = {setting.target.working_precision for setting in settings}
    if precisions != {DOUBLE} and "precision" not in table:
        table["precision"] = repeated([one.target.working_precision.name for one in settings])
    dfs = set(table["df"].tolist()) if "df" in table.inputs else set()
    for name, before in {setting.method: setting.before for setting in settings}.items():
        table.declare(name, Declared.of(before, swept, dfs) if before else Declared())
    return table


def _warn_of_unsplit(methods: NDArray[Any], reasons: NDArray[Any]) -> None:
    first = {name: why for name, why in zip(methods[::-1], reasons[::-1], strict=False) if why}
    for name, why in first.items():
        warnings.warn(f"some parts of the error of {name} are NaN: {why}", stacklevel=5)
