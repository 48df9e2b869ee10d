"""Compiles a formula by running it on values that write down what is done to them.

Each operation becomes one LLVM instruction, on doubles or on vectors of them, so the result has
the bits that Python gives. This is much quicker than Numba, which would compile each small
function separately.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from pvbench.methods.compiling import intrinsics
from pvbench.methods.compiling.columns import LANES, gather, make_tuple, scatter
from pvbench.methods.compiling.copies import Copier

_DOUBLE, _INTEGER, _BOOLEAN = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
_LANE = ir.IntType(32)


class _Writer:
    """Where instructions go, and how many numbers each works on."""

    def __init__(self, builder: Any, lanes: int) -> None:
        self.builder, self.lanes = builder, lanes

    def wide(self, kind: Any) -> Any:
        return kind if self.lanes == 1 else ir.VectorType(kind, self.lanes)

    def code(self, value: Any, kind: Any) -> Any:
        """The LLVM value of a traced number or a constant. It is converted if `kind` is double."""
        if not isinstance(value, _Traced):
            number = ir.Constant(kind, float(value) if kind == _DOUBLE else int(value))
            wide = self.wide(kind)
            return number if self.lanes == 1 else ir.Constant(wide, [number] * self.lanes)
        if value.kind == kind:
            return value.code
        if kind != _DOUBLE:
            raise TypeError(f"a formula uses a {value.kind} as a {kind}")
        convert = self.builder.uitofp if value.kind == _BOOLEAN else self.builder.sitofp
        return convert(value.code, self.wide(kind))

    def broadcast(self, code: Any) -> Any:
        """One number in every lane."""
        if self.lanes == 1:
            return code
        empty = ir.Constant(self.wide(code.type), ir.Undefined)
        first = self.builder.insert_element(empty, code, _LANE(0))
        return self.builder.shuffle_vector(first, empty, ir.Constant(self.wide(_LANE), None))


def _kind(*values: Any) -> Any:
    """The kind of number that can hold them all."""
    kinds = [
        value.kind
        if isinstance(value, _Traced)
        else {"f": _DOUBLE, "i": _INTEGER, "b": _BOOLEAN}[np.dtype(type(value)).kind]
        for value in values
    ]
    return next(kind for kind in (_DOUBLE, _INTEGER, _BOOLEAN) if kind in kinds)


def _operation(name: str, plain: Any = None, kind: Any = _DOUBLE, relation: str = "") -> Any:
    """A function that writes one instruction, or calls `plain` if it is given only constants."""

    def operate(*values: Any) -> Any:
        writer = next((one.writer for one in values if isinstance(one, _Traced)), None)
        if writer is None:
            return plain(*values)
        codes = [writer.code(value, kind or _kind(*values)) for value in values]
        if name.startswith("llvm."):
            wide = codes[0].type
            full_name = f"{name}.f64" if writer.lanes == 1 else f"{name}.v{writer.lanes}f64"
            shape = ir.FunctionType(wide, [wide] * len(codes))
            function = cgutils.get_or_insert_function(writer.builder.module, shape, full_name)
            return _Traced(writer, writer.builder.call(function, codes))
        if name == "bitcast":
            codes.append(writer.wide(_INTEGER if kind == _DOUBLE else _DOUBLE))
        return _Traced(writer, getattr(writer.builder, name)(*filter(None, [relation]), *codes))

    return operate


def _with_reflection(name: str, kind: Any = _DOUBLE) -> tuple[Any, Any]:
    """An operator's two methods, such as `__add__` and `__radd__`."""
    operate = _operation(name, kind=kind)
    return operate, lambda right, left: operate(left, right)


class _Traced:
    """A number that is known only when the compiled code runs. Its arithmetic is in doubles."""

    __array_ufunc__ = None  # so that a NumPy constant on the left leaves the operation to us

    def __init__(self, writer: _Writer, code: Any) -> None:
        self.writer, self.code = writer, code
        self.kind = code.type if writer.lanes == 1 else code.type.element

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on its arguments: use `where`, & and |")

    __add__, __radd__ = _with_reflection("fadd")
    __sub__, __rsub__ = _with_reflection("fsub")
    __mul__, __rmul__ = _with_reflection("fmul")
    __truediv__, __rtruediv__ = _with_reflection("fdiv")
    __and__, __rand__ = _with_reflection("and_", None)
    __or__, __ror__ = _with_reflection("or_", None)
    __lshift__, __rshift__ = _operation("shl", kind=_INTEGER), _operation("ashr", kind=_INTEGER)
    __neg__, __abs__ = _operation("fneg"), _operation("llvm.fabs")
    __lt__, __le__, __gt__, __ge__, __eq__ = (
        _operation("fcmp_ordered", relation=relation) for relation in ("<", "<=", ">", ">=", "==")
    )
    __ne__ = _operation("fcmp_unordered", relation="!=")


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    if not isinstance(condition, _Traced):
        return chosen if condition else other
    if isinstance(chosen, tuple):
        return make_tuple(type(chosen), map(partial(_where, condition), chosen, other))
    writer, kind = condition.writer, _kind(chosen, other)
    codes = writer.code(condition, _BOOLEAN), writer.code(chosen, kind), writer.code(other, kind)
    return _Traced(writer, writer.builder.select(*codes))


_TRACED_FUNCTIONS = {
    math.sqrt: _operation("llvm.sqrt", np.sqrt),
    intrinsics.fma: _operation("llvm.fma", intrinsics.fma),
    intrinsics.bits_of: _operation("bitcast", intrinsics.bits_of),
    intrinsics.from_bits: _operation("bitcast", intrinsics.from_bits, _INTEGER),
    intrinsics.where: _where,
}
#: As in Python, the first argument wins if either is NaN.
_TRACED_BUILTINS = {
    "min": lambda a, b: _where(b < a, b, a),
    "max": lambda a, b: _where(b > a, b, a),
}


@cache
def _copy(function: Callable[..., Any]) -> Any:
    return Copier(_TRACED_FUNCTIONS.get, _TRACED_BUILTINS)(function)


def _unpacked(context: Any, writer: _Writer, kind: Any, code: Any) -> Any:
    """One of Numba's values as traced numbers, the same in every lane."""
    if isinstance(kind, types.BaseTuple):
        parts = cgutils.unpack_tuple(writer.builder, code, len(kind))
        items = map(partial(_unpacked, context, writer), kind, parts)
        return make_tuple(getattr(kind, "instance_class", tuple), items)
    if isinstance(kind, types.Integer):
        code = context.cast(writer.builder, code, kind, types.int64)
    return _Traced(writer, writer.broadcast(code))


def _packed(context: Any, writer: _Writer, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = list(map(partial(_packed, context, writer), kind, value))
        return context.make_tuple(writer.builder, kind, parts)
    return writer.code(value, context.get_value_type(kind))


def emit_call(
    function: Callable[..., Any], context: Any, builder: Any, signature: Any, codes: Any
) -> Any:
    """The formula at one point."""
    writer = _Writer(builder, 1)
    arguments = map(partial(_unpacked, context, writer), signature.args, codes)
    return _packed(context, writer, signature.return_type, _copy(function)(*arguments))


def emit_loop(
    function: Callable[..., Any],
    reads: Any,
    writes: Any,
    ahead: int,
    context: Any,
    builder: Any,
    signature: Any,
    codes: Any,
) -> Any:
    """The loop of `columnwise`."""
    # Without fused multiply-add every lane calls the C library, so vectors would only add bulk.
    triple, _, features = context.codegen().magic_tuple()
    fused = "+fma" in features.split(",") or not triple.startswith("x86")
    writer = _Writer(builder, LANES if fused else 1)
    arrays = [kind for kind in signature.args if isinstance(kind, types.Array)]
    if arrays[0].layout != "C" or any(kind.dtype != types.float64 for kind in arrays):
        raise TypeError("a loop needs arrays of doubles, and a contiguous table")
    table = context.make_array(signature.args[0])(context, builder, codes[0])
    width = builder.extract_value(table.shape, 1)
    start, end = (context.cast(builder, codes[i], signature.args[i], types.int64) for i in (1, 2))
    with cgutils.for_range_slice(builder, start, end, _INTEGER(writer.lanes)) as (i, _):

        def place(row: int) -> Any:
            first = builder.gep(table.data, [builder.add(builder.mul(_INTEGER(row), width), i)])
            return builder.bitcast(first, writer.wide(_DOUBLE).as_pointer())

        more = [
            _elements(writer, context.make_array(kind)(context, builder, code), i, end, ahead)
            if isinstance(kind, types.Array)
            else _unpacked(context, writer, kind, code)
            for kind, code in zip(signature.args[3:], codes[3:], strict=True)
        ]
        own = gather(reads, lambda row: _Traced(writer, builder.load(place(row), align=8)))
        for row, value in scatter(writes, _copy(function)(*own, *more)):
            builder.store(writer.code(value, _DOUBLE), place(row), align=8)
    return context.get_dummy_value()


def _prefetch(builder: Any, place: Any) -> None:
    """A hint, which is harmless at any address: data to be read, into the second-level cache."""
    shape = ir.FunctionType(ir.VoidType(), [place.type, _LANE, _LANE, _LANE])
    function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    builder.call(function, [place, _LANE(0), _LANE(2), _LANE(1)])


def _elements(writer: _Writer, array: Any, i: Any, end: Any, ahead: int) -> _Traced:
    """A flat array's doubles from i on. Nothing from `end` on is read: the last is repeated."""
    builder, wide = writer.builder, writer.wide(_DOUBLE)
    stride = builder.extract_value(array.strides, 0)

    def load(at: Any, kind: Any) -> Any:
        place = cgutils.pointer_add(builder, array.data, builder.mul(at, stride), kind.as_pointer())
        return builder.load(place, align=1)

    if writer.lanes == 1:
        return _Traced(writer, load(i, _DOUBLE))
    result, last = cgutils.alloca_once(builder, wide), builder.sub(end, _INTEGER(1))
    whole = builder.icmp_signed("<=", builder.add(i, _INTEGER(writer.lanes)), end)
    adjacent = builder.icmp_signed("==", stride, _INTEGER(8))
    with builder.if_else(builder.and_(whole, adjacent)) as (at_once, one_by_one):
        with at_once:
            builder.store(load(i, wide), result)
            if ahead:
                _prefetch(builder, builder.gep(array.data, [builder.add(i, _INTEGER(ahead))]))
        with one_by_one:
            vector = ir.Constant(wide, ir.Undefined)
            for lane in range(writer.lanes):
                at = builder.add(i, _INTEGER(lane))
                at = builder.select(builder.icmp_signed("<", at, last), at, last)
                vector = builder.insert_element(vector, load(at, _DOUBLE), _LANE(lane))
            builder.store(vector, result)
    return _Traced(writer, builder.load(result))
