"""Counts the causes that the audit names though they are not in the audited code.

    python benchmarks/false_causes.py              # 200 faults, in about twelve CPU minutes
    python benchmarks/false_causes.py --seed 2 --faults 50 --verbose

Each fault changes one token of one of the implementations in `plain/`: an operator, a comparison, a
number or a variable. The faulty version is audited, and each cause that the audit names is checked.
A cause is true if the fault happens to be that cause (see `FAULTS_THAT_ARE_CAUSES`), or if the
sound version has it too. In the second case it must also be named at a fitting input: one at which
the sound version is wrong as well. The status is 1 if any cause is false or misplaced.
"""

import argparse
import ast
import math
import random
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mutants import Mutant, draw_mutants

from pvbench.cli.terminal import say, say_table
from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Problem
from pvbench.harness.progress import silent
from pvbench.harness.sampling.plan import Plan, survey
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.sampling.survey import Survey
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.worst import Worst, in_brief
from pvbench.reference.domain import Domain
from pvbench.reference.input_error import InputError
from pvbench.reports.audit.judgement import Judgement, judge

PLAIN = Path(__file__).with_name("plain")


class Subject(NamedTuple):
    problem: Problem
    points: int  #: in each region
    own_causes: set[str]  #: those that the sound version has
    domain: Domain = Domain()


#: Each audit has a small sample and no search, laws or jumps, so that it takes a few seconds.
#: It finds fewer faults than a default audit would, but tests each cause by the same experiments.
SUBJECTS = {
    "tail.py": Subject(problem_named("two-sided"), 100, {"argument", "lgamma", "overflow"}),
    "series.py": Subject(
        problem_named("cdf"), 100, {"one-minus-cdf"}, Domain(df_range=(1, 400), whole_df=True)
    ),
    "cdf.py": Subject(problem_named("cdf"), 100, {"overflow"}),
    "quantile.py": Subject(problem_named("quantile"), 50, {"overflow"}),
    "density.py": Subject(problem_named("pdf"), 100, {"overflow"}),
    "welch.py": Subject(problem_named("welch"), 12, {"scale"}),
    "interval.py": Subject(problem_named("pooled", field="ci-low"), 12, {"scale"}),
}
#: Faults that happen to be one of the audit's causes. Each is known by a part of its faulty line,
#: or by the whole sound line if any fault in that line is such a cause. They are model-labelled.
_BRANCH = "if x < (a + 1) / (a + b + 2):"
FAULTS_THAT_ARE_CAUSES = {
    "tolerance": ("if abs(c * d - 1) < 1e-15:", _BRANCH),
    "one-minus-cdf": (_BRANCH,),
    # The first leaves a bare Γ. The second sends df = 1 to the formula that squares t.
    "overflow": ("math.lgamma(b) + math.lgamma(b)", "if df == 1:"),
    "argument": ("elif square < df:", "tail)) > 0.5", "tail)) < 1", "tail)) < 5"),
    "sign": ("tail if t < 0 else 1 - tail", "size if q > 0.5 else -size", "y.mean() + stdtrit"),
    "one-sided": (
        *("if t > 0", "if q < 0.5", "return 0.5 - "),  # the other tail
        *("return 1 * stdtr", "square)) / 1", ", 1 * tail)", "0.05 / 1"),  # a factor of 2
    ),
    "population-variance": ("(len(values) - 0)", "ddof=0"),
    "df-off-by-one": ("df = n + m - 1", "df = n + m - 3", "**2 / (n - 0)", "**2 / (m - 0)"),
}
#: One of the sound version's causes is misplaced if the error at the printed input is this many
#: times the sound version's. Rounding errors vary by about this much from one input to the next.
_MISPLACED = 100
#: One fault in this many is a wrong variable.
_WRONG_VARIABLE_ONE_IN = 4


def wrong_variables(seed: int) -> Iterator[Mutant]:
    """Each use of a variable, replaced by another variable of the same function."""
    chance, found = random.Random(seed), []
    for file in SUBJECTS:
        source = (PLAIN / file).read_bytes()
        starts = [0, 0, *(i + 1 for i, byte in enumerate(source) if byte == ord("\n"))]
        for function in (one for one in ast.parse(source).body if isinstance(one, ast.FunctionDef)):
            names = [node for node in ast.walk(function) if isinstance(node, ast.Name)]
            known = {one.arg for one in function.args.args}
            known |= {one.id for one in names if isinstance(one.ctx, ast.Store)}
            for one in names:
                if one.id in known and len(known) > 1 and isinstance(one.ctx, ast.Load):
                    other = chance.choice(sorted(known - {one.id}))
                    start = starts[one.lineno] + one.col_offset
                    found.append(Mutant(file, "variable", start, one.id, other))
    chance.shuffle(found)
    return iter(found)


def planted_faults(seed: int) -> Iterator[Mutant]:
    others = draw_mutants(PLAIN, seed)
    for variable in wrong_variables(seed):
        yield from islice(others, _WRONG_VARIABLE_ONE_IN - 1)
        yield variable


def loaded(source: bytes) -> Callable[..., float]:
    names: dict[str, Any] = {}
    exec(source, names)
    function: Callable[..., float] = names["function"]
    return function


def answer(function: Callable[..., float], inputs: dict[str, Any]) -> float:
    arguments = (one if np.isscalar(one) else np.array(list(one)) for one in inputs.values())
    try:
        return float(function(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def is_misplaced(point: Worst, sound: Callable[..., float]) -> bool:
    """Whether the error at this input comes from the planted fault, and not from the sound code."""
    truth, value = float(point.exact), answer(sound, point.inputs)
    own_error = abs(value / truth - 1) if truth else abs(value)
    return own_error * _MISPLACED < min(point.error, 1)


def lines_of(mutant: Mutant) -> tuple[str, str]:
    """The line that a fault changes, before and after."""
    source = (PLAIN / mutant.file).read_bytes()
    number = source.count(b"\n", 0, mutant.start)
    before, after = (one.splitlines()[number] for one in (source, mutant.apply(source)))
    return before.decode().strip(), after.decode().strip()


def wrongly_named(found: Judgement, mutant: Mutant) -> Iterator[tuple[str, str]]:
    """For each cause that should not have been named: "false" or "misplaced", and what was said."""
    file, lines = mutant.file, "\n".join(lines_of(mutant))
    planted = {
        cause
        for cause, texts in FAULTS_THAT_ARE_CAUSES.items()
        if any(text in lines for text in texts)
    }
    sound = loaded((PLAIN / file).read_bytes())
    for fault in found.faults:
        for cause in set(fault.evidence.causes if fault.evidence else ()) - planted:
            assert fault.evidence
            example = in_brief(fault.point, SUBJECTS[file].problem.name)
            said = f"{cause}: {example}. {fault.evidence.finding}"
            if cause not in SUBJECTS[file].own_causes:
                yield "false", said
            elif is_misplaced(fault.point, sound):
                yield "misplaced", said


def sample_of(file: str, source: bytes, seed: int) -> tuple[Evaluator, Survey]:
    problem, points, _, domain = SUBJECTS[file]
    target = FunctionTarget(name=file, function=loaded(source), problem=problem, domain=domain)
    evaluator = Evaluator(target, Scope(problem, domain))
    return evaluator, survey(evaluator, Plan(points=points, budget=0, seed=seed), None, silent)


def audits(seed: int) -> Iterator[tuple[Mutant, Judgement]]:
    """Each fault that changes a sampled answer, with what the audit finds."""
    sources = {file: (PLAIN / file).read_bytes() for file in SUBJECTS}
    sound = {file: sample_of(file, source, seed)[1].kept for file, source in sources.items()}
    for mutant in planted_faults(seed):
        source = mutant.apply(sources[mutant.file])
        try:
            evaluator, found = sample_of(mutant.file, source, seed)
        except InputError:  # it raises at every input, and so the audit refuses it
            continue
        if not np.array_equal(found.kept.errors.value, sound[mutant.file].errors.value, True):
            yield mutant, judge(evaluator, found, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="list every fault")
    options = parser.parse_args()
    np.seterr(all="ignore")
    counts: dict[str, Counter[str]] = {file: Counter() for file in SUBJECTS}
    for mutant, found in islice(audits(options.seed), options.faults):
        wrong = list(wrongly_named(found, mutant))
        counts[mutant.file].update(["faults", *(kind for kind, _ in wrong)])
        counts[mutant.file]["named"] += len(found.causes)
        if wrong or options.verbose:
            named = ", ".join(cause.id for cause in found.causes) or "no cause"
            say(f"{mutant.file}, {mutant.old} → {mutant.new}: {lines_of(mutant)[1]}   [{named}]")
            for kind, said in wrong:
                say(f"    {kind} {said}")
            sys.stdout.flush()
    counts["all"] = total = sum(counts.values(), Counter())
    columns = "faults", "named", "false", "misplaced"
    rows = [[file, *(str(own[key]) for key in columns)] for file, own in counts.items()]
    say_table(["implementation", "faults", "causes named", "false", "misplaced"], rows)
    sys.exit(bool(total["false"] + total["misplaced"]))


if __name__ == "__main__":
    main()
