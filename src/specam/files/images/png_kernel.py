"""The loop that undoes a grey PNG's row filters."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from specam._runtime.jit import kernel

_SUB, _UP, _AVERAGE, _PAETH = 1, 2, 3, 4
_VECTOR = 16  # bytes, which every processor adds at once


@intrinsic
def _undo_sub(context: Any, source: Any, target: Any, vectors: Any) -> Any:
    """Undo the filter of our own 16-bit frames for so many `vectors`, between two addresses."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind, places = ir.VectorType(ir.IntType(8), _VECTOR), range(_VECTOR)
        line, row = (builder.inttoptr(each, kind.as_pointer()) for each in values[:2])

        def picked(vector: Any, order: list[int]) -> Any:
            """A place past the end gives 0."""
            mask = ir.VectorType(ir.IntType(32), _VECTOR)(order)
            return builder.shuffle_vector(vector, kind(None), mask)

        left = cgutils.alloca_once_value(builder, kind(None))
        with cgutils.for_range(builder, values[2]) as loop:
            sums = builder.load(builder.gep(line, [loop.index]), align=1)
            for shift in (2, 4, 8):
                moved = picked(sums, [at - shift if at >= shift else _VECTOR for at in places])
                sums = builder.add(sums, moved)
            sums = builder.add(sums, builder.load(left))
            builder.store(picked(sums, [_VECTOR - 2 + at % 2 for at in places]), left)
            swapped = picked(sums, [at ^ 1 for at in places])
            builder.store(swapped, builder.gep(row, [loop.index]), align=1)

    return types.void(types.uintp, types.uintp, types.intp), emit


@kernel(allocates=False)
def unfilter(lines: Any, size: int, out: Any) -> None:
    """Fill `out` from its second row with pixels of `size` bytes, the low byte first.

    Each of `lines` begins with its filter's number. The first row of `out` is the one above them.
    """
    for y in range(lines.shape[0]):
        kind, line, above, row = lines[y, 0], lines[y, 1:], out[y], out[y + 1]
        if kind == _SUB and size == 2 and len(line) >= _VECTOR:
            vectors = len(line) // _VECTOR
            _undo_sub(line.ctypes.data, row.ctypes.data, vectors)  # type: ignore[call-arg]
            for at in range(vectors * _VECTOR, len(line)):
                row[at] = line[at ^ 1] + row[at - 2]
        elif kind == _PAETH:  # a constant lets the compiler drop the tests from the loop
            _undo(_PAETH, line, above, row, size)
        elif kind == _UP:
            _undo(_UP, line, above, row, size)
        else:
            _undo(kind, line, above, row, size)


@kernel(inline=True, private=True)
def _undo(kind: int, line: Any, above: Any, row: Any, size: int) -> None:
    step = np.uint64(size)
    for byte in range(size):
        source, place = np.uint64(byte), np.uint64(size - 1 - byte)
        left: Any = 0
        corner: Any = 0
        for _ in range(len(line) // size):
            up: Any = np.int64(above[place])
            if kind == _PAETH:
                a, b, c = abs(up - corner), abs(left - corner), abs(left + up - 2 * corner)
                guess, corner = left if a <= min(b, c) else up if b <= c else corner, up
            elif kind == _AVERAGE:
                guess = (left + up) >> 1
            else:
                guess = left if kind == _SUB else up if kind == _UP else 0
            left = (np.int64(line[source]) + guess) & 255
            row[place] = left
            source, place = source + step, place + step
