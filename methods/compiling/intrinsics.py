"""Machine operations that Numba does not expose, each with its meaning in plain Python."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import gmpy2

from pvbench.methods.compiling.jit import before_compiling

_State = TypeVar("_State")
_Row = TypeVar("_Row")
_Shared = TypeVar("_Shared")


def fma(a: float, b: float, c: float) -> float:
    """a·b + c, rounded once. A CPU without the instruction gets the C library's function."""
    return float(gmpy2.ieee(64).fma(a, b, c))


def bits_of(value: float) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])


def from_bits(bits: int) -> float:
    return float(struct.unpack("d", struct.pack("Q", bits % 2**64))[0])


def fold(
    step: Callable[[_State, _Row, _Shared], _State],
    state: _State,
    rows: Sequence[_Row],
    shared: _Shared,
) -> _State:
    """A loop over a constant tuple, unrolled: only an innermost loop is vectorised."""
    for row in rows:
        state = step(state, row, shared)
    return state


def _register() -> None:
    from numba import float64, int64
    from numba.core.cgutils import unpack_tuple
    from numba.extending import intrinsic, overload

    def emit_fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
        signature = float64(float64, float64, float64)
        return signature, lambda context, builder, _, values: builder.fma(*values)

    def emit_cast(typing: Any, value: Any) -> Any:
        signature = int64(float64) if value == float64 else float64(int64)
        return signature, lambda context, builder, _, values: builder.bitcast(
            values[0], context.get_value_type(signature.return_type)
        )

    def emit_fold(typing: Any, step: Any, state: Any, rows: Any, shared: Any) -> Any:
        step_signature = typing.resolve_function_type(step, (state, rows.dtype, shared), {})

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            call, result = context.get_function(step, step_signature), values[1]
            for row in unpack_tuple(builder, values[2]):
                result = call(builder, (result, row, values[3]))
            return result

        return state(step, state, rows, shared), generate

    fused, cast, unrolled = intrinsic(emit_fma), intrinsic(emit_cast), intrinsic(emit_fold)
    options = {"forceinline": True}
    overload(fma, jit_options=options)(lambda a, b, c: lambda a, b, c: fused(a, b, c))
    for function in (bits_of, from_bits):
        overload(function, jit_options=options)(lambda value: lambda value: cast(value))
    overload(fold, jit_options=options)(
        lambda step, state, rows, shared: (
            lambda step, state, rows, shared: unrolled(step, state, rows, shared)
        )
    )


before_compiling(_register)
