"""What the compiled loops share: their decorator, and three operations on short vectors.

Written as loops, those take several times as long, because the compiler prepares for long rows. So they are given to
it in blocks of `LANES` numbers, which it fits to whatever vector registers there are.
"""

import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import addressof, c_char
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from converters.base import Array

LANES = 16
_BLOCK, _ROW = ir.VectorType(ir.DoubleType(), LANES), types.float64[::1]
_SOURCES = zlib.crc32(b"".join(Path(__file__).with_stem(name).read_bytes() for name in ("compiled", "kernel", "cycle")))


def compiled(function: Any, **options: bool) -> Any:
    """It may not allocate. Its slices then cost little, as no references to them are counted."""
    # Numba's cache watches a function's own file, and not those of the functions that it calls.
    function.__qualname__ += f"_{_SOURCES:x}"
    return njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False, **options)(function)


def inlined(function: Any) -> Any:
    """For what the inner loop calls at every step. Passing an array takes seven words."""
    return compiled(function, forceinline=True)


def whole_blocks(size: int) -> int:
    return LANES * math.ceil(size / LANES)


def padded(*shape: int, make: Callable[[int], Any] = np.zeros) -> Array:
    """An array whose last axis is rounded up to whole blocks. None straddles a line of the cache, which is slow."""
    shape = (*shape[:-1], whole_blocks(shape[-1]))
    memory = make(math.prod(shape) + LANES)
    return np.ndarray(shape, float, memory, -addressof(c_char.from_buffer(memory)) % (8 * LANES))


class _Blocks:
    """Writes the code for one operation. Its `arguments` are numbers and contiguous arrays of floats."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.builder = builder
        self.arguments = [
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]

    @contextmanager
    def up_to(self, size: Any) -> Iterator[Any]:
        with cgutils.for_range_slice(self.builder, size.type(0), size, size.type(LANES)) as (first, _):
            yield first

    def load(self, array: Any, first: Any) -> Any:
        return self.builder.load(self._at(array, first), align=8)

    def store(self, array: Any, first: Any, block: Any) -> None:
        self.builder.store(block, self._at(array, first), align=8)

    def _at(self, array: Any, first: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(array.data, [first]), _BLOCK.as_pointer())

    def plus(self, block: Any, factor: Any, other: Any) -> Any:
        builder, zeros = self.builder, ir.VectorType(ir.IntType(32), LANES)(None)
        one = builder.insert_element(_BLOCK(None), factor, ir.IntType(32)(0))
        product = builder.fmul(builder.shuffle_vector(one, one, zeros), other, flags=["contract"])
        return builder.fadd(block, product, flags=["contract"])


def _add_product(_: Any, out: Any, base: Any, share: Any, vector: Any, matrix: Any) -> Any:
    """out = base + share * vector @ matrix[:len(vector)], for a `padded` matrix. `out` may not overlap `vector`."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        code = _Blocks(context, builder, signature, values)
        out, base, share, vector, matrix = code.arguments
        columns, total = builder.extract_value(matrix.shape, 1), cgutils.alloca_once(builder, _BLOCK)
        with code.up_to(columns) as first:
            builder.store(_BLOCK(None), total)
            with cgutils.for_range(builder, vector.nitems) as row:
                entries = code.load(matrix, builder.add(builder.mul(row.index, columns), first))
                factor = builder.load(builder.gep(vector.data, [row.index]))
                builder.store(code.plus(builder.load(total), factor, entries), total)
            code.store(out, first, code.plus(code.load(base, first), share, builder.load(total)))

    return types.void(_ROW, _ROW, types.float64, _ROW, types.float64[:, ::1]), write


def _widen(_: Any, lows: Any, highs: Any, values: Any) -> Any:
    """Move the `padded` bounds out as far as these values."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        code = _Blocks(context, builder, signature, given)
        lows, highs, values = code.arguments
        with code.up_to(lows.nitems) as first:
            for bounds, beyond in ((lows, "<"), (highs, ">")):
                new, old = code.load(values, first), code.load(bounds, first)
                code.store(bounds, first, builder.select(builder.fcmp_ordered(beyond, new, old), new, old))

    return types.void(_ROW, _ROW, _ROW), write


def _any_above(_: Any, values: Any, bounds: Any) -> Any:
    """For `padded` bounds."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        code, bits = _Blocks(context, builder, signature, given), ir.IntType(LANES)
        (values, bounds), found = code.arguments, cgutils.alloca_once_value(builder, bits(0))
        with code.up_to(bounds.nitems) as first:
            above = builder.fcmp_ordered(">", code.load(values, first), code.load(bounds, first))
            builder.store(builder.or_(builder.load(found), builder.bitcast(above, bits)), found)
        return builder.icmp_unsigned("!=", builder.load(found), bits(0))

    return types.boolean(_ROW, _ROW), write


add_product, widen, any_above = map(intrinsic, (_add_product, _widen, _any_above))
