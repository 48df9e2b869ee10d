"""Runs a Python target in a separate interpreter, and exchanges pickles with it over pipes.

This has two uses. The interpreter imports the target afresh, so a long-lived worker never measures
an old version of a file that has been edited. And the interpreter can be killed, so a hang or a
crash in compiled code ends in a message.
"""

import os
import pickle
import subprocess
import sys
import threading
import uuid
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pvbench.harness.parallel import InProcess, dask_client, is_forked
from pvbench.harness.processes import Child, ending
from pvbench.harness.targets.base import Answers, MethodTarget, Target, TargetError
from pvbench.harness.targets.components import LogGammaTarget
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.timeout import FUNCTION_TIMEOUT, DiedError, Timeout
from pvbench.harness.targets.watchdog import Stalled, watch
from pvbench.methods import load_plugin
from pvbench.reference.arrays import Array

#: Loading gets at least this many seconds, since a large library can be slow to import.
_LEAST_TIME_TO_LOAD = 30.0
#: Each thread keeps its interpreter here between calls.
_running = threading.local()


class _Interpreter:
    def __init__(self, token: str, name: str) -> None:
        self.token, self.name, self.owner = token, name, os.getpid()
        self.child = Child(
            # -B turns off cached bytecode, which can miss an edit made within the same second.
            [sys.executable, "-P", "-B", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.process = self.child.process

    def exchange(self, message: Any, seconds: float) -> Any:
        return watch(partial(self._reply_to, message), seconds, self.child.stop)

    def _reply_to(self, message: Any) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            how = ending(self.process.wait())
            raise DiedError(f"{self.name} crashed its process, which {how}") from None

    def close(self) -> None:
        self.child.stop()
        with suppress(OSError), self.process:  # Leaving the block closes the pipes.
            pass


@dataclass(frozen=True, kw_only=True)
class IsolatedTarget(Target):
    pickled: bytes = field(repr=False)  #: the target itself
    timeout: Timeout
    path: tuple[str, ...] = field(default_factory=lambda: (os.getcwd(), *sys.path))
    #: Identifies this run, so that a long-lived worker starts a new interpreter for the next run.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @staticmethod
    def of(target: Target, pickled: bytes, timeout: Timeout) -> Target:
        shared = {name: getattr(target, name) for name in Target.__dataclass_fields__}
        return IsolatedTarget(**shared, pickled=pickled, timeout=timeout)

    def ask(self, rows: Array) -> Answers:
        return self.timeout.ask(self, self._run, rows, prepare=self._interpreter)

    def _run(self, rows: Array, seconds: float) -> Answers:
        try:
            answers: Answers = _unless_error(self._interpreter().exchange(rows, seconds))
        except BaseException:
            self.close()
            raise
        return answers

    def _interpreter(self) -> _Interpreter:
        running: _Interpreter | None = getattr(_running, "interpreter", None)
        if running and (running.token, running.owner) == (self.token, os.getpid()):
            return running
        self.close()
        running = _running.interpreter = _Interpreter(self.token, self.name)
        seconds = max(self.timeout.seconds, _LEAST_TIME_TO_LOAD)
        try:
            _unless_error(running.exchange((self.path, self.plugins, self.pickled), seconds))
        except BaseException as error:
            self.close()
            if isinstance(error, Stalled):
                raise TargetError(f"{self.name} did not finish loading in {seconds:g} s") from None
            if isinstance(error, DiedError):
                raise TargetError(f"while it was being loaded, {error}") from None
            raise
        return running

    def close(self) -> None:
        running, _running.interpreter = getattr(_running, "interpreter", None), None
        if running and running.owner == os.getpid():  # A forked copy must leave it running.
            running.close()


def for_workers(target: Target, pool: Executor) -> Target:
    """The target in a form that the pool's workers can run.

    A worker that was not forked from this process lacks its plugins, and one of Dask's may hold an
    old version of a user's file. Such workers get a target that starts a fresh interpreter.
    """
    in_python = isinstance(target, FunctionTarget | MethodTarget | LogGammaTarget)
    if not in_python or isinstance(pool, InProcess | ThreadPoolExecutor):
        return target
    on_dask = dask_client(pool) is not None
    if (target.plugins and not is_forked(pool)) or (on_dask and not target.trusted):
        timeout = getattr(target, "timeout", None) or Timeout(FUNCTION_TIMEOUT)
        bare = replace(target, timeout=None) if isinstance(target, FunctionTarget) else target
        return IsolatedTarget.of(target, _pickled(bare, on_dask), timeout)
    if isinstance(pool, ProcessPoolExecutor):
        _pickled(target, on_dask)  # If this fails, the user is told now, in plain words.
    return target


def _pickled(target: Target, on_dask: bool) -> bytes:
    try:
        if on_dask:
            import cloudpickle  # Dask itself uses this, and it can send a lambda.

            return bytes(cloudpickle.dumps(target))
        return pickle.dumps(target)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TargetError(
            f"{target.name} cannot be sent to another process ({error}): "
            "define it at the top of a module, or pass a ThreadPoolExecutor"
        ) from None


def _unless_error(reply: Any) -> Any:
    if isinstance(reply, str):
        raise TargetError(reply)
    return reply


def serve() -> None:
    """The main loop of the separate interpreter.

    The first message says what to load, and each later one holds rows of inputs. A reply that is a
    string is an error message.
    """
    # Move the pipes away from standard input and output, which the target may use for itself.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    target: Target | None = None
    with suppress(EOFError, BrokenPipeError):
        while True:
            message, reply = pickle.load(requests), None
            try:
                if target:
                    reply = target.ask(message)
                else:
                    target = _loaded(*message)
            except (ValueError, ImportError, AttributeError) as error:
                reply = str(error)  # type: ignore[assignment]
            pickle.dump(reply, replies)
            replies.flush()


def _loaded(path: tuple[str, ...], plugins: tuple[Path, ...], pickled: bytes) -> Target:
    sys.path[:] = dict.fromkeys([*path, *sys.path])
    with warnings.catch_warnings(action="ignore"):  # The parent has already shown these.
        for plugin in plugins:
            load_plugin(plugin)
    target: Target = pickle.loads(pickled)
    if isinstance(target, FunctionTarget):
        target.loaded()
    return target
