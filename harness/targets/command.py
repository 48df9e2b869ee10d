"""A target that is a program in any language.

The program reads one line of inputs for each point, and prints one number for each line.
"""

import contextlib
import math
import os
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from typing import IO

import numpy as np

from pvbench.harness.processes import Child, ending, never_started
from pvbench.harness.targets.base import Answers, Target, TargetError
from pvbench.harness.targets.timeout import DiedError, Timeout
from pvbench.harness.targets.watchdog import Stalled, watch
from pvbench.reference.arrays import Array

#: A program is stopped if it prints more than this much for each point, plus the spare amount.
_BYTES_A_POINT, _SPARE_BYTES = 2000, 2**24
#: An error message shows this much of the end of the program's own error output.
_SHOWN_BYTES = 2000


@dataclass(frozen=True, kw_only=True)
class CommandTarget(Target):
    command: str | tuple[str, ...]  #: a string is run by the shell
    hexadecimal: bool = False
    timeout: Timeout

    def ask(self, rows: Array) -> Answers:
        return self.timeout.ask(self, self._answers, rows)

    def _answers(self, rows: Array, seconds: float) -> Answers:
        lines = (self._line(row) for row in rows)
        # We use files, since a pipe blocks when it is full, and a grandchild can hold it open.
        with contextlib.ExitStack() as stack:
            stdin, stdout, stderr = (
                stack.enter_context(tempfile.TemporaryFile()) for _ in range(3)
            )
            stdin.write(("\n".join(lines) + "\n").encode())
            stdin.seek(0)
            try:
                self._run(stdin, stdout, stderr, len(rows), seconds)
                stdout.seek(0)
                return Answers.of(_numbers(stdout.read().decode("utf-8-sig", "replace"), len(rows)))
            except TargetError as error:
                stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - _SHOWN_BYTES))
                said = stderr.read().decode(errors="replace").strip()
                tail = f"\nIts error output:\n{said}" if said else ""
                raise type(error)(f"the command `{self.name}` {error}{tail}") from None

    def _line(self, row: Array) -> str:
        numbers = self.problem.line(row, self.domain)
        if len(numbers) <= len(row):
            return " ".join(map(self._text, numbers))
        # A large sample repeats a few values, so each value is converted to text only once.
        return " ".join(map(lru_cache(typed=True)(self._text), numbers))

    def _text(self, value: float) -> str:
        if math.isinf(value):  # the one spelling that C, Java, JavaScript, Python and R all read
            return "Infinity" if value > 0 else "-Infinity"
        return value.hex() if self.hexadecimal and isinstance(value, float) else repr(value)

    def _run(
        self, stdin: IO[bytes], stdout: IO[bytes], stderr: IO[bytes], points: int, seconds: float
    ) -> None:
        def overflowing() -> bool:
            written = sum(os.fstat(file.fileno()).st_size for file in (stdout, stderr))
            return written > _SPARE_BYTES + points * _BYTES_A_POINT

        child = Child(
            self.command,
            shell=isinstance(self.command, str),
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
        )
        try:
            status = watch(child.process.wait, seconds, child.stop, overflowing)
        except Stalled:
            if not overflowing():
                raise
        finally:
            child.stop()
        if overflowing():
            raise TargetError(f"printed far too much for {points} points")
        if status:
            # If the command could not even be started, no input is to blame.
            raise (TargetError if never_started(status) else DiedError)(ending(status))


def _numbers(output: str, expected: int) -> Array:
    values = []
    for number, line in enumerate(output.rstrip().splitlines(), start=1):
        try:
            text = "nan" if line.strip() == "NA" else line
            values.append(float.fromhex(text) if "0x" in text.lower() else float(text))
        except (ValueError, OverflowError):
            raise TargetError(
                f"printed {line[:80]!r} on line {number}, which is not a number"
            ) from None
    if len(values) != expected:
        raise TargetError(f"printed {len(values)} lines for {expected} points")
    return np.array(values)
