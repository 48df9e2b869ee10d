"""`pvbench vectors`: seeded inputs with their true values, for a test suite in any language."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import mpmath
import numpy as np

from pvbench.harness.problems import PROBLEMS
from pvbench.harness.problems.rows import stacked
from pvbench.harness.problems.samples import Repeated
from pvbench.harness.results.storage import json_text, require_ours
from pvbench.harness.sampling.scope import Scope
from pvbench.reference.error import Precision
from pvbench.reference.exact import Big, rounded, to_double
from pvbench.reference.regions import unit_square

_TRUTH_DIGITS = 30
_INPUTS = "|".join(",".join(problem.inputs) for problem in PROBLEMS.values())
#: Matches the start of a file that we wrote: the header of a CSV, or the first row of a JSON file.
_OUR_START = re.compile(
    rf"region,({_INPUTS}),value,truth,condition\r?\n".encode()
    + rb'|\[\r?\n\{"region": [^\n]*, "value": [^,]*, "truth": "[^"]*", "condition": [^,]*\},?\r?\n'
)


def vectors(scope: Scope, points: int, seed: int) -> list[dict[str, Any]]:
    """`points` rows for each region, which take the two signs of t in turn."""
    problem, found = scope.problem, []
    standard = dict.fromkeys(one.name for one in scope.signed_regions if not one.optional)
    for name in scope.chosen or standard:
        regions = [region for region in scope.signed_regions if region.name == name]
        square = unit_square(name, points, seed, 0)
        rows = regions[0].listed
        with np.errstate(all="ignore"):
            if regions[0].sampled:
                signs = [region.place(square) for region in regions]
                rows = stacked(signs[i % len(signs)][i] for i in range(points))
            conditions = problem.condition(rows).tolist()
        found += [
            {
                "region": name,
                **_in_full(problem.named(row, scope.domain)),
                "value": _nearest(truth, scope.domain.precision),
                "truth": mpmath.nstr(truth, _TRUTH_DIGITS),
                "condition": float(f"{condition:.4g}"),
            }
            for row, truth, condition in zip(rows, problem.exact(rows), conditions, strict=True)
        ]
    return found


def _in_full(inputs: dict[str, Any]) -> dict[str, Any]:
    return {name: list(one) if isinstance(one, Repeated) else one for name, one in inputs.items()}


def _nearest(truth: Big, precision: Precision) -> float:
    """The truth, rounded once. Going through a double could round a float32 twice."""
    normal = abs(truth) >= precision.tiny and mpmath.isfinite(truth)
    double = to_double(rounded(truth, precision.bits) if normal else truth)
    return float(precision.rounded(np.array(double)))


def require_replaceable(out: Path) -> None:
    """Refuse to replace a file unless its columns show that it holds earlier vectors."""
    require_ours(out, "vectors", _OUR_START)


def as_json(rows: list[dict[str, Any]]) -> str:
    return "[\n" + ",\n".join(json_text(row, indent=None) for row in rows) + "\n]\n"


def as_csv(rows: list[dict[str, Any]]) -> str:
    """The values of a sample share one cell, with spaces between them."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(" ".join(map(repr, v)) if isinstance(v, list) else v for v in row.values())
    return text.getvalue()
