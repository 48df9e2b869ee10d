"""Counts the planted faults that the regression check catches: `gate_mutation.py [SEED [FAULTS]]`.

It changes one token at a time in a scratch copy of the package. A fault counts only if it costs a
digit on a dense, independent sample, and the script goes on until FAULTS of them have counted.
Each step runs in its own forked process, which imports the copy and compiles only the kernels that
the fault can reach. It needs Linux.
"""

import importlib.util
import os
import pickle
import resource
import shutil
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numba
from mutants import Mutant, draw_mutants, importers

#: The CPU seconds and the memory that a step may use. Without a fault, none needs half that time.
_PATIENCE, _MOST_BYTES = 40, 2**33
_CAUGHT, _MISSED, _HARMLESS, _STOPPED = "caught", "MISSED", "costs no digit", "stops the report"


class StepFailed(Exception):
    """A step raised, crashed or hung."""


def in_copy(folder: Path, step: Callable[..., Any], *arguments: Any, patience: int) -> Any:
    """Run a step in a child process that imports the package, and its kernels, from this folder."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (patience, patience))
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
            sys.path.insert(0, str(folder))
            os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
            try:
                # The kernel cache is named after a hash of the sources. Fixing that name lets the
                # kernels that a fault cannot reach stay compiled.
                vars(importlib.import_module("pvbench.methods.compiling.cache"))["_DIGEST"] = "any"
                outcome = step(*arguments)
            except BaseException as error:
                outcome = StepFailed(f"{type(error).__name__}: {error}".splitlines()[0][:100])
            with open(writer, "wb") as pipe:
                pickle.dump(outcome, pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        content = pipe.read()
    if os.WIFSIGNALED(status := os.waitpid(child, 0)[1]):
        raise StepFailed("hung" if os.WTERMSIG(status) == signal.SIGKILL else "crashed")
    if isinstance(outcome := pickle.loads(content), StepFailed):
        raise outcome
    return outcome


# The steps. Each imports the package, so each is run only by `in_copy`.


def prepare(folder: Path) -> None:
    import dense_sample

    run_command("report", "--out", folder / "report")
    run_command("compare", folder / "baseline.json", folder / "report/results.json", "--update")
    (folder / "sound.pickle").write_bytes(pickle.dumps(dense_sample.measure_sound_code()))


def find_suspects(folder: Path, affected: set[str]) -> Any:
    import dense_sample

    return dense_sample.find_suspects(
        pickle.loads((folder / "sound.pickle").read_bytes()), affected
    )


def confirm(suspects: Any) -> str | None:
    import dense_sample

    return dense_sample.confirm(suspects)


def run_command(*arguments: object) -> None:
    from pvbench.cli import main

    sys.argv = ["pvbench", *map(str, arguments)]
    with open(os.devnull, "w") as sys.stdout, open(os.devnull, "w") as sys.stderr:
        try:
            main()
        except SystemExit as stop:
            if stop.code:
                raise


def run_gate(folder: Path, affected: set[str]) -> str | None:
    """The check's first finding, or None, for the methods that the fault can reach.

    The entries that are measured only for the check are quick, so they are tried first, one job
    at a time. The whole report is run only if they all pass.
    """
    from pvbench.api.own_targets import method_target
    from pvbench.harness.results import trace
    from pvbench.harness.results.format import Provenance, document
    from pvbench.harness.results.storage import json_text
    from pvbench.methods import Method, registry
    from pvbench.reports.gate import coverage
    from pvbench.reports.gate.comparison import compare
    from pvbench.reports.gate.findings import findings
    from pvbench.reports.gate.rules import WORSE
    from pvbench.reports.gate.stored import read_results

    baseline, results = read_results(folder / "baseline.json"), folder / "out/results.json"

    def finding() -> str | None:
        current = read_results(results)
        measured = {key: one for key, one in baseline.records.items() if key in current.records}
        found = compare(replace(baseline, records=measured), current)
        return next((one.headline for one in findings(found) if one.group.direction == WORSE), None)

    every = registry.registered(Method)
    names = [name for name, kind in every.items() if kind.__module__ in affected]
    names = names or ["as63", "precise"]  # These bring in every lgamma, and the inverse.
    results.parent.mkdir(exist_ok=True)
    for job in coverage.jobs(
        [every[name]() for name in names], method_target, False, baseline.seed
    ):
        if gated := job():
            traces = [(e.spec, getattr(e, "region", ""), points) for e, points in gated if points]
            sections = {"entries": [one.entry for one in gated], **trace.written(traces)}
            results.write_text(json_text(document(Provenance("", baseline.seed, {}), **sections)))
            if found := finding():
                return found
    shutil.rmtree(results.parent)
    run_command("report", "--out", results.parent, *(f"--method={name}" for name in names))
    return (found := finding()) and f"{found} (by the report's own entries)"


def try_mutant(mutant: Mutant, sound: Path, faulty: Path) -> tuple[str, str]:
    """The outcome, and the evidence for it."""
    affected = importers(sound / "pvbench/methods", mutant.module)
    stale = tuple(f"{name.removeprefix('pvbench.methods.')}." for name in affected)
    shutil.rmtree(faulty / "cache", ignore_errors=True)
    shutil.copytree(
        sound / "cache",
        faulty / "cache",
        ignore=lambda _, names: [name for name in names if name.startswith(stale)],
    )
    original, copy = (folder / "pvbench/methods" / mutant.file for folder in (sound, faulty))
    shutil.rmtree(copy.parent / "__pycache__", ignore_errors=True)
    copy.write_bytes(mutant.apply(original.read_bytes()))
    try:
        try:
            suspects = in_copy(faulty, find_suspects, sound, affected, patience=_PATIENCE)
        except StepFailed as error:
            loss = f"no answer ({error})"
        else:
            loss = suspects and in_copy(sound, confirm, suspects, patience=10 * _PATIENCE)
        if not loss:
            return _HARMLESS, ""
        try:
            found = in_copy(faulty, run_gate, sound, affected, patience=_PATIENCE)
        except StepFailed as error:
            return _STOPPED, f"{loss}; the report: {error}"
        return (_CAUGHT, f"{loss}; the gate: {found}") if found else (_MISSED, loss)
    finally:
        shutil.copy(original, copy)
        shutil.rmtree(copy.parent / "__pycache__", ignore_errors=True)


def main(seed: int = 1, faults: int = 60) -> None:
    os.environ |= {"PVBENCH_COMPILE": "always", "PVBENCH_THREADS": "1"}
    numba.njit(lambda x: x + 1)(1.0)  # Every step inherits a compiler that has started.
    package = importlib.util.find_spec("pvbench")
    assert package and package.origin
    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        sound, faulty = Path(scratch, "sound"), Path(scratch, "faulty")
        for folder in (sound, faulty):
            shutil.copytree(Path(package.origin).parent, folder / "pvbench")
        in_copy(sound, prepare, sound, patience=20 * _PATIENCE)
        for mutant in draw_mutants(sound / "pvbench/methods", seed):
            outcome, evidence = try_mutant(mutant, sound, faulty)
            outcomes[outcome] += 1
            place = mutant.describe((sound / "pvbench/methods" / mutant.file).read_bytes())
            print(
                f"{outcome}: {place}", *[f"    {evidence}"] * bool(evidence), sep="\n", flush=True
            )
            if outcomes[_CAUGHT] + outcomes[_MISSED] == faults:
                break
    print(
        f"Seed {seed}: of {outcomes.total()} faults, {outcomes[_HARMLESS]} cost no digit, and "
        f"{outcomes[_STOPPED]} stopped the report. The gate caught {outcomes[_CAUGHT]} of the "
        f"other {outcomes[_CAUGHT] + outcomes[_MISSED]}."
    )
    sys.exit(bool(outcomes[_MISSED]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
