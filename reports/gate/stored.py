"""Reading what the gate needs from results and baselines, and writing baselines.

Reading takes numbers and names from a file and nothing else: no spec in it is ever run.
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

#: The statistics of a region that the gate compares.
REGION_MEASURES = ("median_ulps", "p99_ulps", "max_answered_ulps")
#: The keys that say what an audit's target was asked for, and what an absent one means.
QUESTION = {"returns": "two-sided", "alternative": "two-sided", "field": "pvalue"}
#: Some thirty times the size of a report's results.
_MOST_BYTES = 2**27


def place_text(place: int | str) -> str:
    return f"set {place}" if isinstance(place, int) else place


@dataclass(frozen=True)
class Record:
    """One entry, as far as the gate cares."""

    spec: str
    place: int | str  #: a set's number or a region's name
    measures: Mapping[str, float]  #: in ulps; infinite after a failure
    failures: int
    noise_ulps: float = 0.0
    marginal_failures: int = 0
    points: int = 1
    sample: str = ""
    marks: QuantisedErrors | None = None  #: how good each point was; format 1 has none
    trace: Trace | None = field(default=None, compare=False)  #: only a results file has this
    entry: Mapping[str, Any] = field(default_factory=dict, compare=False)  #: as it was read

    @property
    def where(self) -> str:
        return place_text(self.place)


@dataclass(frozen=True)
class Results:
    path: Path
    format: int
    seed: int
    #: The file's keys among `QUESTION`. An audit's baseline from an earlier release has none.
    question: Mapping[str, str]
    problem: Problem  #: two-sided, where the file does not say
    domain: Domain
    records: dict[tuple[str, int | str], Record]
    sweeps: tuple[StoredSweep, ...]


def _json_of(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the limit also holds while reading.
            content = b"" if path.stat().st_size > _MOST_BYTES else file.read(_MOST_BYTES + 1)
        if max(len(content), path.stat().st_size) <= _MOST_BYTES:
            return json.loads(content)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is cut off, or is not JSON: {error}") from None
    raise InputError(
        f"{path} is over the limit of {_MOST_BYTES >> 20} MiB, so it is no results or baseline "
        "file of pvbench: give the results.json that --out wrote"
    )


def read_results(path: Path) -> Results:
    data = _json_of(path)
    if not isinstance(data, dict) or data.get("tool") != "pvbench":
        raise InputError(f"{path} is not a results or baseline file of pvbench")
    version: Any = data.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, newer than this release's {FORMAT}: upgrade pvbench"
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
            path=path,
            format=version,
            seed=_field(data, "seed", int),
            question=question,
            problem=problem_named(**QUESTION | question),
            domain=Domain(**data.get("domain", {})),
            records=by_key,
            sweeps=sweeps,
        )
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _field(entry: Any, key: str, kind: type) -> Any:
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
    # A failure that only a search found is not in the sample's count, but it is one.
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
    """Sorted, an entry to a line, three digits to a number: a diff of it can be reviewed."""
    records = sorted(results.records.values(), key=lambda record: (record.spec, record.where))
    lines = ",\n".join(json_text(_baseline_entry(record), indent=None) for record in records)
    head = {"format": results.format, "tool": "pvbench", "seed": results.seed, **results.question}
    if results.domain != Domain():
        head["domain"] = results.domain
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
    return {k: v if v == math.inf else float(f"{min(v, 1e308):.3g}") for k, v in numbers}
