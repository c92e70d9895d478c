"""Vector types for kernels: 64 lanes, one a replica, or as many as suit the processor's registers.

LLVM will not vectorise "add this weight to the replicas whose bit is set" from a plain loop, but it lowers explicit
vector types for any processor. Vectors have +, - and *; integer lanes wrap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

from spinscape.kernels.lanes import LANES

FEATURES = (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES).split(",")
"""Of the processor that Numba compiles for, which is also part of the key of its cache."""
AVX512 = "+avx512bw" in FEATURES
STRIP, BAND = (LANES, 2 * LANES) if AVX512 else (16, LANES)
"""The registers hold several floating-point vectors of STRIP lanes at once, or one running sum of BAND lanes."""

_I32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def is_float(vector: Vector) -> bool:
    return isinstance(vector.dtype, types.Float)


def shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


def broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    seed = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined), scalar, _I32(0))
    return shuffle(builder, seed, seed, [0] * lanes)


def address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any) -> Any:
    """Where element `arguments[1]` of the flat array `arguments[0]` lies, as a pointer to `pointee`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def makers(lanes: int) -> tuple[Any, Any]:
    """`splat` and `load` for vectors of this many lanes."""

    @intrinsic
    def splat(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return broadcast(builder, arguments[0], lanes)

        return Vector(value, lanes)(value), generate

    @intrinsic
    def load(_: Any, array: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointee = context.get_value_type(signature.return_type)
            return builder.load(address(context, builder, signature, arguments, pointee), align=1)

        return Vector(array.dtype, lanes)(array, start), generate

    return splat, load


splat, load = makers(LANES)
"""`splat(value)` has it in every lane. `load(array, start)` reads a flat contiguous array, unchecked."""
splat_strip, load_strip = makers(STRIP)
splat_band, load_band = makers(BAND)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """array[start:start + lanes] = vector, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], address(context, builder, signature, arguments, arguments[2].type), align=1)
        return context.get_dummy_value()

    return types.void(array, start, Vector(array.dtype, vector.lanes)), generate


@intrinsic
def where(_: Any, comparison: Any, if_true: Any, if_false: Any) -> Any:
    """Each lane from one vector or the other, by a word that comes from comparing vectors. For others, see `masks`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.trunc(arguments[0], ir.IntType(if_true.lanes))
        return builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), if_true.lanes)), *arguments[1:])

    return if_true(types.uint64, if_true, if_true), generate


def _comparison(relation: str) -> Any:
    @intrinsic
    def compare(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            instruction = builder.fcmp_ordered if is_float(left) else builder.icmp_signed
            bits = builder.bitcast(instruction(relation, *arguments), ir.IntType(left.lanes))
            return builder.zext(bits, ir.IntType(LANES))

        return types.uint64(left, left), generate

    return compare


less = _comparison("<")
"""The word whose bits are the lanes in which left < right."""
at_most = _comparison("<=")
"""The word whose bits are the lanes in which left <= right."""


def _define(python_operator: Callable[..., Any], for_integers: str, for_floats: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        name = for_floats if is_float(left) else for_integers
        return left(left, left), lambda context, builder, signature, arguments: getattr(builder, name)(*arguments)

    @overload(python_operator, strict=False)
    def _(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) and left == right:
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")


@intrinsic
def _negate(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        return builder.fneg(value) if is_float(vector) else builder.sub(ir.Constant(value.type, None), value)

    return vector(vector), generate


@overload(operator.neg, strict=False)
def _(vector: Any) -> Any:
    return (lambda vector: _negate(vector)) if isinstance(vector, Vector) else None
