"""Reads results files and baselines, and writes baselines.

A results file is the `results.json` of a report or an audit. A baseline is the part of it that the
regression check needs, small enough to commit. Both are lists of entries, and an entry holds the
errors of one spec (a method with its settings) in one place (an R test set, or a region of inputs).

Reading takes only numbers and names from a file. No spec that a file names is ever run.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Problem
from pvbench.harness.results import trace as traces
from pvbench.harness.results.format import FORMAT, StoredSweep
from pvbench.harness.results.storage import json_text
from pvbench.harness.results.trace import Trace
from pvbench.reference.domain import Domain
from pvbench.reference.input_error import InputError
from pvbench.reports.gate.quantised import QuantisedErrors

#: The statistics of a region's errors that are compared.
MEDIAN, P99, WORST = REGION_MEASURES = ("median_ulps", "p99_ulps", "max_answered_ulps")
#: The keys that say what an audited function was asked to compute, with their defaults.
QUESTION = {"returns": "two-sided", "alternative": "two-sided", "field": "pvalue"}
#: A larger file is refused unread. This is about thirty times the size of a report's results.
_MOST_BYTES = 2**27


def place_text(place: int | str) -> str:
    return f"set {place}" if isinstance(place, int) else place


@dataclass(frozen=True)
class Record:
    """The parts of one entry that the regression check uses."""

    spec: str
    place: int | str  #: a set's number or a region's name
    measures: Mapping[str, float]  #: in ulps; infinite after a failure
    failures: int
    noise_ulps: float = 0.0  #: on a set, the error that rounding alone could cause
    marginal_failures: int = 0  #: failures in which p is over 1 by less than 1e-8
    points: int = 1
    sample: str = ""  #: identifies the points that were to be measured
    marks: QuantisedErrors | None = None  #: each point's error, roughly; not in format 1
    trace: Trace | None = field(default=None, compare=False)  #: the points; not in a baseline
    entry: Mapping[str, Any] = field(default_factory=dict, compare=False)  #: as it was read

    @property
    def where(self) -> str:
        return place_text(self.place)


@dataclass(frozen=True)
class Results:
    """A results file or a baseline."""

    name: str  #: its path, or the commit that it was read from
    format: int
    seed: int
    #: The file's keys among `QUESTION`. An audit's baseline from an earlier release has none.
    question: Mapping[str, str]
    problem: Problem  #: two-sided, where the file does not say
    domain: Domain
    records: dict[tuple[str, int | str], Record]
    sweeps: tuple[StoredSweep, ...]
    #: The number of inputs at which an audited function hung or crashed. It is None if the file
    #: does not say, as in a report, or in a baseline from release 0.3 or earlier.
    stalls: int | None
    content: Mapping[str, Any] = field(compare=False)  #: the whole file, as it was read

    @property
    def is_baseline(self) -> bool:
        """Only a results file records the command that made it."""
        return "command" not in self.content

    @property
    def is_audit(self) -> bool:
        """An audit measures one function, and never on the R test sets."""
        on_sets = any(isinstance(place, int) for _, place in self.records)
        return not on_sets and len({spec for spec, _ in self.records}) == 1


def read_results(path: Path) -> Results:
    """Read a results file or a baseline. Raises `InputError` if it is anything else."""
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the limit is also applied while reading.
            content = b"" if path.stat().st_size > _MOST_BYTES else file.read(_MOST_BYTES + 1)
        size = max(len(content), path.stat().st_size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if size > _MOST_BYTES:
        raise InputError(
            f"{path} is over the limit of {_MOST_BYTES >> 20} MiB, so it is not a results or "
            "baseline file of pvbench: give the results.json that --out wrote"
        )
    return parse_results(content, str(path))


def parse_results(content: bytes, path: str) -> Results:
    """The same for a file that is already in memory. Messages call it `path`."""
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is cut off, or is not JSON: {error}") from None
    if not isinstance(data, dict) or data.get("tool") != "pvbench":
        raise InputError(f"{path} is not a results or baseline file of pvbench")
    version: Any = data.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, newer than this release's {FORMAT}: upgrade pvbench"
        )
    if data.get("partial"):
        raise InputError(
            f"{path} is from a partial audit, which was stopped before it had tried every input. "
            "It cannot be compared or become a baseline. Run the audit to its end: drop or raise "
            "--seconds, or make it smaller with --df-range, --region, --points or --budget."
        )
    try:
        if _field(data, "format", int) < 1:
            raise InputError(f"there is no format {version}")
        traced = {
            (_field(one, "spec", str), _field(one, "region", str)): traces.read(
                one, _field(data, "inputs", dict)
            )
            for one in (_field(data, "traces", list) if "traces" in data else ())
        }
        records = [_record(entry, traced) for entry in _field(data, "entries", list)]
        by_key = {(record.spec, record.place): record for record in records}
        if not records or len(by_key) < len(records):
            raise InputError("an entry is there twice" if records else "it has no entries")
        sweeps = tuple(map(_sweep, _field(data, "sweeps", list) if "sweeps" in data else ()))
        question = {key: _field(data, key, str) for key in QUESTION if key in data}
        if any(isinstance(record.place, int) for record in records):  # a report
            question.setdefault("returns", QUESTION["returns"])
        return Results(
            name=path,
            format=version,
            seed=_field(data, "seed", int),
            question=question,
            problem=problem_named(**QUESTION | question),
            domain=Domain(**data.get("domain", {})),
            records=by_key,
            sweeps=sweeps,
            stalls=_stalls(data),
            content=data,
        )
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _stalls(data: Mapping[str, Any]) -> int | None:
    if "stalls" in data:
        return len(_field(data, "stalls", list))
    return _field(data, "stall_count", int) if "stall_count" in data else None


def _field(entry: Any, key: str, kind: type) -> Any:
    """The value of a key, which must have this type. A number must not be negative or NaN."""
    value: Any = entry.get(key) if isinstance(entry, dict) else None
    if kind is float and (value == "inf" or type(value) is int):
        value = float(value)
    if type(value) is not kind or (isinstance(value, int | float) and not value >= 0):
        raise InputError(f"{key!r} is missing or wrong in {json.dumps(entry)[:120]}")
    return value


def _record(entry: Any, traced: Mapping[tuple[str, str], Trace]) -> Record:
    spec = _field(entry, "spec", str)
    if "set" in entry:
        ulps, noise = _field(entry, "ulps", float), _field(entry, "noise_ulps", float)
        return Record(
            spec,
            _field(entry, "set", int),
            {"ulps": ulps},
            int(ulps == math.inf),
            noise,
            entry=entry,
        )
    # `failures` counts sampled points only. A failure that the audit's search found counts too.
    found = int("max_ulps" in entry and _field(entry, "max_ulps", float) == math.inf)
    trace = traced.get((spec, _field(entry, "region", str)))
    marks = None
    if "marks" in entry:
        marks = QuantisedErrors.read(entry)
    elif trace:
        marks = QuantisedErrors.of(trace)
    return Record(
        spec,
        entry["region"],
        {key: _field(entry, key, float) for key in REGION_MEASURES},
        max(_field(entry, "failures", int), found),
        marginal_failures=_field(entry, "marginal_failures", int),
        points=_field(entry, "points", int),
        sample=_field(entry, "sample", str),
        marks=marks,
        trace=trace,
        entry=entry,
    )


def _sweep(entry: Any) -> StoredSweep:
    values, specs = _field(entry, "values", list), _field(entry, "specs", list)
    numbers = all(type(value) in (int, float) and math.isfinite(value) for value in values)
    if not (numbers and len(values) == len(specs) and all(type(spec) is str for spec in specs)):
        raise InputError("a sweep's values and specs do not match")
    names = _field(entry, "name", str), _field(entry, "parameter", str)
    return StoredSweep(*names, tuple(values), tuple(specs))


def baseline_text(results: Results) -> str:
    """The baseline file. It is sorted and has one entry to a line, so its diffs can be reviewed."""
    records = sorted(results.records.values(), key=lambda record: (record.spec, record.where))
    lines = ",\n".join(json_text(_baseline_entry(record), indent=None) for record in records)
    head = {"format": results.format, "tool": "pvbench", "seed": results.seed, **results.question}
    if results.domain != Domain():
        head["domain"] = results.domain
    if results.stalls is not None:
        head["stall_count"] = results.stalls
    return f'{json_text(head, indent=None)[:-1]}, "entries": [\n{lines}\n]}}\n'


def _baseline_entry(record: Record) -> dict[str, Any]:
    if isinstance(record.place, int):
        numbers = _brief([*record.measures.items(), ("noise_ulps", record.noise_ulps)])
        return {"spec": record.spec, "set": record.place, **numbers}
    counts = {"sample": record.sample, "points": record.points, "failures": record.failures}
    counts["marginal_failures"] = record.marginal_failures
    return {
        "spec": record.spec,
        "region": record.place,
        **counts,
        **_brief(record.measures.items()),
        **(record.marks.written() if record.marks else {}),
    }


def _brief(numbers: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Rounded to three significant digits."""
    return {k: v if v == math.inf else float(f"{min(v, 1e308):.3g}") for k, v in numbers}
