"""A target in any language: lines of "t df" in, one number a line out."""

import contextlib
import math
import os
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass
from typing import IO

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reports.measuring.targets import Answers, Target, TargetError

TIMEOUT = 15.0
_SECONDS_A_POINT = 1e-3
_BYTES_A_POINT, _SPARE_BYTES = 2000, 2**24
_SHOWN_BYTES = 2000


@dataclass(frozen=True, kw_only=True)
class CommandTarget(Target):
    command: str | tuple[str, ...]  #: a string is run by the shell
    hexadecimal: bool = False
    timeout: float = TIMEOUT  #: for each run, beside a millisecond for each point

    def ask(self, t: Array, df: Array) -> Answers:
        pairs = zip(t.tolist(), df.tolist(), strict=True)
        question = "".join(f"{self._text(one)} {self._text(two)}\n" for one, two in pairs)
        # Files, not pipes: nothing can block on a full one, or be held open by a grandchild.
        with contextlib.ExitStack() as stack:
            stdin, stdout, stderr = (
                stack.enter_context(tempfile.TemporaryFile()) for _ in range(3)
            )
            stdin.write(question.encode())
            stdin.seek(0)
            try:
                self._run(stdin, stdout, stderr, len(t))
                stdout.seek(0)
                return Answers(_numbers(stdout.read().decode("utf-8-sig", "replace"), len(t)), {})
            except TargetError as error:
                stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - _SHOWN_BYTES))
                said = stderr.read().decode(errors="replace").strip()
                tail = f"\nIts error output:\n{said}" if said else ""
                raise TargetError(f"the command `{self.name}` {error}{tail}") from None

    def _text(self, value: float) -> str:
        if math.isinf(value):  # the one spelling that C, Java, JavaScript, Python and R all read
            return "Infinity" if value > 0 else "-Infinity"
        return value.hex() if self.hexadecimal else repr(value)

    def _run(self, stdin: IO[bytes], stdout: IO[bytes], stderr: IO[bytes], points: int) -> None:
        limit = self.timeout + points * _SECONDS_A_POINT
        deadline = time.monotonic() + limit
        process = subprocess.Popen(
            self.command,
            shell=isinstance(self.command, str),
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
        try:
            while process.poll() is None:
                if time.monotonic() > deadline:
                    raise TargetError(
                        f"did not finish {points} points in {limit:.3g} s; "
                        "if it is slow and not hung, raise --timeout"
                    )
                written = sum(os.fstat(file.fileno()).st_size for file in (stdout, stderr))
                if written > _SPARE_BYTES + points * _BYTES_A_POINT:
                    raise TargetError(f"printed far too much for {points} points")
                time.sleep(0.005)
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        if code := process.returncode:
            raise TargetError(
                f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
            )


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
