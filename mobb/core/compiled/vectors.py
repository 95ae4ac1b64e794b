"""Sixteen floats that a kernel handles at once.

numba leaves so short a loop unrolled and scalar, so these are LLVM's own vector instructions. As plain
Python, a vector is a numpy array. Vectors take + - * / with each other, and are the rows of arrays from
`vectors`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import default_manager
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from mobb.core.arrays import Array

WIDTH = 16
ALL = (1 << WIDTH) - 1  # as a set of places
Vector = Array

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INT = ir.IntType(32)
_FLOATS, _PLACES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_INT, WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("mobb vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, own_type: Any) -> None:
        super().__init__(manager, own_type, _FLOATS)


_VECTOR = _VectorType()
_TABLE = types.Array(types.float32, 2, "C")
_DATA = default_manager[_TABLE].get_field_position("data")


def vectors(*shape: int) -> Array:
    """An array of zero vectors, none of which straddles two cache lines."""
    size = math.prod(shape) * WIDTH
    memory = np.zeros(size + WIDTH, np.float32)
    first = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[first : first + size].reshape(*shape, WIDTH)


def _compiled_as(emit: Callable[..., Any], result: Any, *kinds: Any) -> Callable[[_Function], _Function]:
    """In a kernel, the function is what `emit` builds from arguments of these kinds."""

    def register(function: _Function) -> _Function:
        def fits(given: Any, kind: Any) -> bool:
            return bool(given == kind or (isinstance(kind, types.Number) and isinstance(given, types.Number)))

        class Typing(AbstractTemplate):
            key = staticmethod(function)

            def generic(self, arguments: Any, _: Any) -> Any:
                is_ours = len(arguments) == len(kinds) and all(map(fits, arguments, kinds))
                return result(*kinds) if is_ours else None

        infer_global(function, types.Function(Typing))
        lower_builtin(function, *kinds)(lambda context, builder, _, arguments: emit(builder, *arguments))
        return function

    return register


def _address(builder: Any, table: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(builder.extract_value(table, _DATA), _FLOATS.as_pointer()), [index])


def _load(builder: Any, table: Any, index: Any) -> Any:
    return builder.load(_address(builder, table, index), align=4)


def _store(builder: Any, table: Any, index: Any, vector: Any) -> Any:
    builder.store(vector, _address(builder, table, index), align=4)
    return ir.IntType(8).as_pointer()(None)


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _PLACES(places))


def _spread(builder: Any, value: Any) -> Any:
    return _shuffled(builder, builder.insert_element(_FLOATS(ir.Undefined), value, _INT(0)), [0] * WIDTH)


def _choose(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), then, otherwise)


def _below(builder: Any, first: Any, second: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", first, second), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


def _folded(combine: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for level in reversed(range(WIDTH.bit_length() - 1)):
            vector = combine(
                builder, vector, _shuffled(builder, vector, [k ^ 1 << level for k in range(WIDTH)])
            )
        return builder.extract_element(vector, _INT(0))

    return emit


def _lesser(builder: Any, first: Any, second: Any) -> Any:
    return _choose(builder, first, second, first, second)


def _greater(builder: Any, first: Any, second: Any) -> Any:
    return _choose(builder, second, first, first, second)


for _operator, _emit in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    _compiled_as(_emit, _VECTOR, _VECTOR, _VECTOR)(_operator)


@_compiled_as(_load, _VECTOR, _TABLE, types.int64)
def load(table: Array, index: int) -> Vector:
    return np.array(table[index])


@_compiled_as(_store, types.none, _TABLE, types.int64, _VECTOR)
def store(table: Array, index: int, vector: Vector) -> None:
    table[index] = vector


@_compiled_as(_spread, _VECTOR, types.float32)
def spread(value: float) -> Vector:
    return np.full(WIDTH, value, np.float32)


@_compiled_as(_lesser, _VECTOR, _VECTOR, _VECTOR)
def lesser(first: Vector, second: Vector) -> Vector:
    return np.where(first < second, first, second)


@_compiled_as(_greater, _VECTOR, _VECTOR, _VECTOR)
def greater(first: Vector, second: Vector) -> Vector:
    return np.where(second < first, first, second)


@_compiled_as(_choose, _VECTOR, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
def where_below(first: Vector, second: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(first < second, then, otherwise)


@_compiled_as(_below, types.int64, _VECTOR, _VECTOR)
def below(first: Vector, second: Vector) -> int:
    """A bit for each place at which the first is less."""
    return int((first < second) @ (1 << np.arange(WIDTH)))


@_compiled_as(_folded(_lesser), types.float32, _VECTOR)
def least(vector: Vector) -> float:
    return cast(float, vector.min())


@_compiled_as(_folded(ir.IRBuilder.fadd), types.float32, _VECTOR)
def total(vector: Vector) -> float:
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return cast(float, vector[0])


@_compiled_as(lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)), types.int64, types.int64)
def lowest_bit(bits: int) -> int:
    """Its place. There must be one."""
    return (int(bits) & -int(bits)).bit_length() - 1
