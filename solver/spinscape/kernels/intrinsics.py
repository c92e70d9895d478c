"""The instructions that the dense kernels need beyond those of `vectors`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spinscape.kernels.vectors import Vector, is_float


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend in each lane, as one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        name = f"llvm.fmuladd.v{left.lanes}f{left.dtype.bitwidth}"
        fused = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), name)
        return builder.call(fused, arguments)

    return left(left, left, left), generate


@intrinsic
def least(_: Any, vector: Any) -> Any:
    """The least of the lanes of a floating-point vector that holds no NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = arguments[0].type
        name = f"llvm.vector.reduce.fmin.v{vector.lanes}f{vector.dtype.bitwidth}"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(lanes.element, [lanes]), name)
        return builder.call(reduce, arguments, fastmath=("nnan", "nsz"))

    return vector.dtype(vector), generate


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.uint64), generate


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """How many bits of a word are set."""
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def as_float32(_: Any, vector: Any) -> Any:
    """A vector of small integers as float32. One that is float32 already stays as it is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if vector.dtype == types.float32:
            return arguments[0]
        return builder.sitofp(arguments[0], ir.VectorType(ir.FloatType(), vector.lanes))

    return Vector(types.float32, vector.lanes)(vector), generate


@intrinsic
def as_int16(_: Any, vector: Any) -> Any:
    """A vector of small whole numbers as int16."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convert = builder.fptosi if is_float(vector) else builder.sext
        return convert(arguments[0], ir.VectorType(ir.IntType(16), vector.lanes))

    return Vector(types.int16, vector.lanes)(vector), generate
