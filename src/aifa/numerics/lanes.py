"""A vector of 32 floats as a value inside Numba kernels.

Numba vectorises plain loops but keeps their running sums in memory. Such a vector lives in
registers. It is an ordinary LLVM vector, so it compiles to whatever SIMD width the processor has.
A comparison gives an integer with one bit per lane.
"""

import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from llvmlite.ir import IRBuilder
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 32
# What an intrinsic returns: its signature, and the function that emits its code.
Lowering = tuple[Signature, Callable[..., "ir.Value | None"]]

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(_INT, WIDTH)


class LanesType(types.Type):
    """Numba's type for such a vector. Kernels also annotate their vectors with it."""

    def __init__(self, scalar: types.Type, vector: ir.VectorType) -> None:
        super().__init__(name=f"Lanes({scalar})")
        self.scalar = scalar
        self.vector = vector


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


floats = LanesType(types.float32, _FLOATS)
words = LanesType(types.uint32, _WORDS)
_KINDS = {kind.scalar: kind for kind in (floats, words)}


def _as_lanes(
    context: BaseContext, builder: IRBuilder, value: ir.Value, given: types.Type, kind: LanesType
) -> ir.Value:
    if isinstance(given, LanesType):
        return value
    scalar = context.cast(builder, value, given, kind.scalar)
    first = builder.insert_element(kind.vector(ir.Undefined), scalar, _INT(0))
    return builder.shuffle_vector(first, first, _WORDS(None))


def _operation(
    emit: Callable[..., ir.Value], kind: LanesType, result: types.Type, given: tuple
) -> Lowering:
    """Signature and code of an operation whose scalar operands are broadcast."""

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, kind) for pair in pairs))

    return result(*given), generate


def _call(builder: IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    signature = ir.FunctionType(_FLOATS, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.v{WIDTH}f32")
    return builder.call(function, operands)


def _bits(builder: IRBuilder, comparison: str, left: ir.Value, right: ir.Value) -> ir.Value:
    flags = builder.fcmp_ordered(comparison, left, right)
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def _flags(builder: IRBuilder, mask: ir.Value) -> ir.Value:
    bits = builder.trunc(mask, ir.IntType(WIDTH))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))


def _define(
    function: Callable[..., object],
    kind: LanesType,
    emit: Callable[..., ir.Value],
    result: types.Type | None = None,
) -> None:
    @intrinsic
    def apply(typing: Context, left: types.Type, right: types.Type) -> Lowering:
        return _operation(emit, kind, result or kind, (left, right))

    def select(left, right):  # type: ignore[no-untyped-def]
        if kind in (left, right):
            return lambda left, right: apply(left, right)
        return None

    overload(function)(select)


_define(operator.add, floats, lambda code, a, b: code.fadd(a, b))
_define(operator.sub, floats, lambda code, a, b: code.fsub(a, b))
_define(operator.mul, floats, lambda code, a, b: code.fmul(a, b))
_define(operator.truediv, floats, lambda code, a, b: code.fdiv(a, b))
_define(operator.lt, floats, lambda code, a, b: _bits(code, "<", a, b), types.int64)
_define(operator.ne, floats, lambda code, a, b: _bits(code, "!=", a, b), types.int64)
_define(operator.add, words, lambda code, a, b: code.add(a, b))
_define(operator.xor, words, lambda code, a, b: code.xor(a, b))
_define(operator.or_, words, lambda code, a, b: code.or_(a, b))
_define(operator.and_, words, lambda code, a, b: code.and_(a, b))
_define(operator.lshift, words, lambda code, a, b: code.shl(a, b))
_define(operator.rshift, words, lambda code, a, b: code.lshr(a, b))


def _address(
    context: BaseContext, builder: IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    vector = _KINDS[signature.args[0].dtype].vector
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


@intrinsic
def load(typing: Context, array: types.Type, offset: types.Type) -> Lowering | None:
    """The 32 values from a flat offset into a contiguous array. Bounds are not checked."""
    if array.layout != "C":
        return None

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _KINDS[array.dtype](array, offset), generate


@intrinsic
def store(
    typing: Context, array: types.Type, offset: types.Type, values: types.Type
) -> Lowering | None:
    """The reverse of `load`."""
    if array.layout != "C" or _KINDS[array.dtype] != values:
        return None

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.none(array, offset, values), generate


@intrinsic
def full(typing: Context, value: types.Type) -> Lowering:
    return _operation(lambda code, a: a, floats, floats, (value,))


@intrinsic
def fma(typing: Context, a: types.Type, b: types.Type, c: types.Type) -> Lowering:
    """a·b + c."""
    return _operation(lambda code, *v: _call(code, "llvm.fmuladd", *v), floats, floats, (a, b, c))


@intrinsic
def sqrt(typing: Context, a: types.Type) -> Lowering:
    return _operation(lambda code, v: _call(code, "llvm.sqrt", v), floats, floats, (a,))


@intrinsic
def floor(typing: Context, a: types.Type) -> Lowering:
    return _operation(lambda code, v: _call(code, "llvm.floor", v), floats, floats, (a,))


def _larger(builder: IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), b, a)


@intrinsic
def maximum(typing: Context, a: types.Type, b: types.Type) -> Lowering:
    """The larger in each lane. A NaN in `a` is kept."""
    return _operation(_larger, floats, floats, (a, b))


@intrinsic
def where(typing: Context, mask: types.Type, a: types.Type, b: types.Type) -> Lowering:
    """`a` in the lanes whose bit is set, `b` in the others."""

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        flags = _flags(builder, arguments[0])
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(flags, *(_as_lanes(context, builder, *p, floats) for p in pairs))

    return floats(types.int64, a, b), generate


def _reduction(combine: Callable[[IRBuilder, ir.Value, ir.Value], ir.Value]) -> Callable:
    def emit(builder: IRBuilder, vector: ir.Value) -> ir.Value:
        half = WIDTH // 2
        while half:
            upper = _WORDS([(lane + half) % WIDTH for lane in range(WIDTH)])
            vector = combine(builder, vector, builder.shuffle_vector(vector, vector, upper))
            half //= 2
        return builder.extract_element(vector, _INT(0))

    @intrinsic
    def reduce(typing: Context, a: types.Type) -> Lowering:
        return _operation(emit, floats, types.float32, (a,))

    return reduce


def _conversion(source: LanesType, target: LanesType, instruction: str) -> Callable:
    def emit(builder: IRBuilder, vector: ir.Value) -> ir.Value:
        return getattr(builder, instruction)(vector, target.vector)

    @intrinsic
    def convert(typing: Context, a: types.Type) -> Lowering:
        return _operation(emit, source, target, (a,))

    return convert


total = _reduction(lambda code, a, b: code.fadd(a, b))
largest = _reduction(_larger)
to_floats = _conversion(words, floats, "sitofp")
to_words = _conversion(floats, words, "fptosi")
bits_as_floats = _conversion(words, floats, "bitcast")
bits_as_words = _conversion(floats, words, "bitcast")


@intrinsic
def lowest_lane(typing: Context, mask: types.Type) -> Lowering:
    """The first lane whose bit is set."""

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def count_lanes(typing: Context, mask: types.Type) -> Lowering:
    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def deal(typing: Context, array: types.Type, offset: types.Type, mask: types.Type) -> Lowering:
    """Consecutive floats from `offset`, one to each lane whose bit is set. Other lanes are 0."""

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        address = _address(context, builder, signature, arguments)
        operands = [builder.bitcast(address, ir.FloatType().as_pointer())]
        operands += [_flags(builder, arguments[2]), _FLOATS(None)]
        return _call(builder, "llvm.masked.expandload", *operands)

    return floats(array, offset, types.int64), generate


@intrinsic
def prefetch(typing: Context, array: types.Type, offset: types.Type) -> Lowering:
    """Start to fetch what `load` would read. An offset past the end does no harm."""

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> None:
        start = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in (0, 64):
            builder.call(function, [builder.gep(start, [_INT(line)]), _INT(0), _INT(2), _INT(1)])

    return types.none(array, offset), generate
