"""A plugin's `pointwise` kernel: compiled where Numba takes it, and otherwise run as Python."""

import math
import numbers
import reprlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from mpmath.libmp import NoConvergence

from pvbench.methods.compiling.copies import Copier, converted
from pvbench.methods.compiling.helpers import HELPERS, LOG, Notice
from pvbench.methods.compiling.interpreter import from_c_library_if_possible
from pvbench.methods.compiling.threads import COMPILING
from pvbench.methods.numba_errors import place_of, summary_of
from pvbench.methods.user_code import UserCodeError, describe, is_library
from pvbench.reference.arrays import Array

#: a, x and ln B(a, ½) at t = 2 and df = 10. If a kernel raises at some point, it is tried here too.
#: An exception here means that it has a bug, and not that the first point was a hard one.
_ORDINARY_POINT = converted((5.0, 10 / 14, math.log(256 / 315)))


class PluginKernel:
    """`body` computes one point, and `loop` is what Numba is given in order to run it at many."""

    def __init__(self, body: Callable[..., Any], loop: Callable[..., int]) -> None:
        self._body, self.function = body, loop
        #: The compiled loop for each tuple of argument types, or None if Numba refused those.
        self._compiled: dict[Any, Callable[..., int] | None] = {}
        self._refusal: Exception | None = None
        self._notice = Notice(UserWarning)

    def run(self, a: Array, x: Array, log_beta: Array, settings: Any, out: Any, start: int) -> int:
        """Fill the three arrays of `out` from `start` on, and return where that stopped."""
        if loop := self._compile((a, x, log_beta, settings, out, start)):
            # Compiled code cannot say where it raised, so we run it again as Python.
            with suppress(Exception):
                return loop(a, x, log_beta, settings, out, start)
        # It is copied for each call, so that it sees its module as that is now.
        copier = Copier(from_c_library_if_possible, {"float": np.float64}, self._is_users)
        body, settings = copier(self._body), converted(settings)
        with np.errstate(all="ignore"):
            for i in range(start, len(a)):
                point = a[i], x[i], log_beta[i]
                out[0][i], out[1][i], out[2][i] = self._checked(_at_point(body, point, settings))
        # The warning about speed comes last, so that a kernel with a bug gets only its error.
        if self._refusal and not loop:
            self._notice.give(self._explain(self._refusal, copier), about=self._body)
        return len(a)

    def _compile(self, arguments: tuple[Any, ...]) -> Callable[..., int] | None:
        types = None
        try:
            with COMPILING:
                from pvbench.methods.compiling import compiler

                if (types := compiler.types_of(arguments)) not in self._compiled:
                    self._compiled[types] = compiler.compile_kernel(self.function, types)
        except Exception as error:
            LOG.debug("%s did not compile", self._body.__qualname__, exc_info=True)
            self._compiled[types], self._refusal = None, error
        return self._compiled[types]

    def _is_users(self, value: Any) -> bool:
        """Whether a function or a module belongs to the plugin, and not to a library."""
        if isinstance(value, ModuleType):
            module, file = value.__name__, vars(value).get("__file__")
        else:
            module, file = value.__module__, value.__code__.co_filename
        own_package = str(module).partition(".")[0] == str(self._body.__module__).partition(".")[0]
        return own_package or not (file is None or is_library(file))

    def _checked(self, result: Any) -> tuple[float, int, bool]:
        try:
            value, work, converged = result
            # mpmath gives a complex number where IEEE arithmetic gives NaN.
            if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
                value = math.nan
            return float(value), int(np.int64(work)), bool(converged)
        except (TypeError, ValueError, OverflowError):
            raise UserCodeError(
                f"{_name_and_place(self._body)} must return the value, the work and whether it "
                f"converged, not {reprlib.repr(converted(result, float))}"
            ) from None

    def _explain(self, refusal: Exception, copier: Copier) -> str:
        """The text of the warning: why the kernel is slow, and how to fix that."""
        slow = f"{_name_and_place(self._body)} runs as plain Python, which is slow"
        unmarked = ", ".join(one.__name__ for one in copier.copies if one not in HELPERS)
        if copier.recursive:
            return (
                f"{slow}: {copier.recursive[0].__name__} calls itself.\n"
                "To compile it, write the recursion as a loop."
            )
        if unmarked:
            return (
                f"{slow}: it calls {unmarked}, which Numba does not know.\n"
                f"To compile it, mark {unmarked} with @helper, from pvbench.methods."
            )
        file, line = place_of(refusal) or ("", 0)
        refused = f"line {line} of {Path(file).name}" if file and not is_library(file) else "it"
        return (
            f"{slow}: Numba refuses {refused} ({summary_of(refusal)}).\n"
            "To compile it, keep to numbers, tuples, NumPy arrays, math and @helper functions."
        )


def _at_point(body: Callable[..., Any], point: tuple[Any, ...], settings: Any) -> Any:
    """The body's result, or NaN if an integer operation or a library fails at this point."""
    try:
        return body(*point, *settings)
    except ArithmeticError:
        pass
    except (ValueError, NoConvergence) as error:
        if point is _ORDINARY_POINT:
            raise UserCodeError(describe(error)) from error
        _at_point(body, _ORDINARY_POINT, settings)
    except Exception as error:
        raise UserCodeError(describe(error)) from error
    return math.nan, 0, True


def _name_and_place(function: Callable[..., Any]) -> str:
    code = function.__code__
    return f"{function.__name__} ({Path(code.co_filename).name}, line {code.co_firstlineno})"
