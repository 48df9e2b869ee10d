"""Makes Numba use our disk cache in place of its own. This relies on private parts of Numba."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from inspect import getclosurevars
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, registry, runtime, serialize, sigutils

from pvbench.methods.compiling import cache


class Store(caching.NullCache):  # type: ignore[misc]
    """Numba asks this for a kernel before it compiles one, and hands it over afterwards.

    Args:
        function: The kernel's source.
        on_miss: Called with it, under Numba's lock, just before it is compiled.
        on_fault: Called with the exception if Numba no longer works as is assumed here.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        on_miss: Callable[[Callable[..., Any]], None],
        on_fault: Callable[[Exception], None],
    ) -> None:
        self._function, self._on_miss, self._on_fault = function, on_miss, on_fault
        self.consulted = False

    def _name(self, signature: Any) -> str:
        facts = (
            [str(one) for one in sigutils.normalize_signature(signature)[0]],
            # Kernels that one function makes share a name, and differ in what they close over.
            [
                getattr(one, "__qualname__", one)
                for one in getclosurevars(self._function).nonlocals.values()
            ],
            registry.cpu_target.target_context.codegen().magic_tuple(),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            (int(numba.config.OPT), numba.config.BOUNDSCHECK, numba.config.USING_SVML),
        )
        return cache.stem(self._function) + hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def load_overload(self, signature: Any, context: Any) -> Any:
        self.consulted = True
        try:
            if content := cache.read(self._name(signature)):
                runtime.rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        except Exception as error:
            self._on_fault(error)
        self._on_miss(self._function)
        context.refresh()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if not result.library.has_dynamic_globals:
                cache.write(self._name(signature), serialize.dumps(result._reduce()))
        except Exception as error:
            self._on_fault(error)
