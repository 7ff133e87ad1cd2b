"""Define a SIMD type of eight complex numbers, which stay in vector registers.

Numba vectorises loops over arrays, but not a recurrence that runs for eight nodes side by side.
In memory, a set of lanes is a row of 16 doubles: the real parts, then the imaginary parts.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sfgof.numerics import Array

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FLAGS = ("contract", "reassoc", "nsz")  # the fast-math flags of `jit`


def pack(values: Array) -> Array:
    """Convert complex numbers along the last axis to rows of lanes."""
    rows = values.reshape(*values.shape[:-1], -1, WIDTH)
    return np.concatenate([rows.real, rows.imag], axis=-1)


def unpack(rows: Array) -> Array:
    """Convert rows of lanes to complex numbers along the last axis."""
    return (rows[..., :WIDTH] + 1j * rows[..., WIDTH:]).reshape(*rows.shape[:-2], -1)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


@intrinsic
def zeros(_: Any) -> Any:
    """Return lanes that are all zero."""
    return _LANES(), lambda *_: _PAIR(None)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Read the lanes in one row of a contiguous two-dimensional array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = _halves(context, builder, signature.args[0], *arguments)
        return _join(builder, *(builder.load(half, align=8, typ=_VECTOR) for half in halves))

    return _LANES(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write lanes to one row of a contiguous two-dimensional array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = _halves(context, builder, signature.args[0], *arguments[:2])
        for half, part in zip(halves, _parts(builder, arguments[2]), strict=True):
            builder.store(part, half, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), build


@type_callable(operator.add)
@type_callable(operator.mul)
def _arithmetic(_: Any) -> Any:
    return lambda left, right: _LANES if right == _LANES else None


@lower_builtin(operator.add, _LanesType, _LanesType)
def _add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pairs = zip(*(_parts(builder, lanes) for lanes in arguments), strict=True)
    return _join(builder, *(builder.fadd(left, right, flags=_FLAGS) for left, right in pairs))


@lower_builtin(operator.mul, _LanesType, _LanesType)
def _multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (a, b), (c, d) = (_parts(builder, lanes) for lanes in arguments)
    ac, bd, ad, bc = (
        builder.fmul(*pair, flags=_FLAGS) for pair in [(a, c), (b, d), (a, d), (b, c)]
    )
    return _join(builder, builder.fsub(ac, bd, flags=_FLAGS), builder.fadd(ad, bc, flags=_FLAGS))


@lower_builtin(operator.mul, types.float64, _LanesType)
def _scale(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    factor = _VECTOR(None)
    for lane in range(WIDTH):
        factor = builder.insert_element(factor, arguments[0], ir.IntType(32)(lane))
    parts = _parts(builder, arguments[1])
    return _join(builder, *(builder.fmul(factor, part, flags=_FLAGS) for part in parts))


def _halves(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> list[Any]:
    data = context.make_array(kind)(context, builder, array).data
    start = builder.mul(row, row.type(2 * WIDTH))
    return [
        builder.bitcast(builder.gep(data, [builder.add(start, row.type(at))]), _VECTOR.as_pointer())
        for at in (0, WIDTH)
    ]


def _parts(builder: Any, lanes: Any) -> Any:
    return cgutils.unpack_tuple(builder, lanes, 2)


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), real, 0), imaginary, 1)


if config.DISABLE_JIT:  # for debugging, lanes are plain arrays

    def zeros() -> Array:
        """Return lanes that are all zero."""
        return np.zeros(WIDTH, complex)

    def load(array: Array, row: int) -> Array:
        """Read the lanes in one row of a contiguous two-dimensional array."""
        return array[row, :WIDTH] + 1j * array[row, WIDTH:]

    def store(array: Array, row: int, lanes: Array) -> None:
        """Write lanes to one row of a contiguous two-dimensional array."""
        array[row] = pack(lanes)[0]
