"""The primitives that are written in LLVM: pointers, vectors of 16 lanes, and moving squares.

Routines take pointers and not arrays. A pointer is one word where an array is seven, and has no
negative indices to wrap, so it is quicker both to compile and to pass. Nothing checks bounds.

Vectors use plain LLVM operations, which LLVM maps onto whatever the host has: two AVX-512
registers, four of AVX2, eight of NEON.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types

Pointer: TypeAlias = Any
"""Is indexed as a flat array is, but a negative index lies before it."""

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)
_numba: Any = extending
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _numba.intrinsic


LANES = 16

Vector: TypeAlias = Any
"""Adds, subtracts, multiplies and divides lane by lane, with another or with a float."""

_VECTOR = ir.VectorType(DOUBLE, LANES)


SQUARE = 8


@intrinsic
def pointer(_: Any, memory: Any, index: Any) -> Any:
    """Point to the item `index` places past the first of a contiguous array, or past a pointer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _item_at(context, builder, memory, *args)

    return types.CPointer(memory.dtype)(memory, types.intp), emit


@intrinsic
def aligned(_: Any, array: Any) -> Any:
    """Point to the first cache line that starts in `array`, up to 63 bytes into it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = context.get_value_type(types.intp)
        first = _item_at(context, builder, array, args[0], word(0))
        address = builder.add(builder.ptrtoint(first, word), word(63))
        return builder.inttoptr(builder.and_(address, word(-64)), first.type)

    return types.CPointer(array.dtype)(array), emit


def _item_at(context: Any, builder: Any, kind: Any, memory: Any, index: Any) -> Any:
    if isinstance(kind, types.Array):
        memory = context.make_array(kind)(context, builder, memory).data
    return builder.gep(memory, [index])


def vector_at(context: Any, builder: Any, kind: Any, memory: Any, index: Any, width: int) -> Any:
    """Return the address of `width` items from `index`."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), width)
    return builder.bitcast(_item_at(context, builder, kind, memory, index), vector.as_pointer())


def read(builder: Any, kind: Any, place: Any) -> Any:
    """Load the vector at `place`, as float64."""
    value = builder.load(place, align=1)
    if kind.dtype == types.float64:
        return value
    widen = {"f": builder.fpext, "i": builder.sitofp, "u": builder.uitofp}[kind.dtype.name[0]]
    return widen(value, ir.VectorType(DOUBLE, value.type.count))


def write(builder: Any, place: Any, value: Any) -> None:
    """Put a float64 vector at `place`, which may hold float32."""
    if place.type.pointee != value.type:
        value = builder.fptrunc(value, place.type.pointee)
    builder.store(value, place, align=1)


def shuffle(builder: Any, left: Any, right: Any, picks: list[int]) -> Any:
    """Return the items `picks` of two vectors laid end to end."""
    return builder.shuffle_vector(left, right, ir.VectorType(INT32, len(picks))(picks))


class _VectorType(types.Type):
    def __init__(self) -> None:
        self.name = "zerolag.Vector"


_vector = _VectorType()
_numba.register_model(_VectorType)(
    lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, INT32(0))
    return shuffle(builder, first, first, [0] * LANES)


def _define_operator(function: Any, instruction: str) -> None:
    operands = [(_vector, _vector), (_vector, types.float64), (types.float64, _vector)]
    _numba.type_callable(function)(lambda _: lambda a, b: _vector if (a, b) in operands else None)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_spread(builder, arg) for arg in args)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    for pair in operands:
        _numba.lower_builtin(function, *pair)(emit)


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define_operator(getattr(operator, _prefix + _name), "f" + _name[-3:])


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Put `value` in every lane."""
    return _vector(types.float64), lambda context, builder, _, args: _spread(builder, args[0])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Load a row of a flat array, or of a pointer to one, that holds `LANES` values a row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index = builder.mul(args[1], args[1].type(LANES))
        return read(builder, array, vector_at(context, builder, array, args[0], index, LANES))

    return _vector(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Store a vector in the row that `load` reads."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        index = builder.mul(args[1], args[1].type(LANES))
        write(builder, vector_at(context, builder, array, args[0], index, LANES), args[2])

    return types.void(array, types.intp, _vector), emit


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Pick `then` in the lanes where `left < right`, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (_spread(builder, arg) for arg in args)
        return builder.select(builder.fcmp_ordered("<", a, b), c, d)

    kinds = (left, right, then, otherwise)
    return _vector(*(kind if kind == _vector else types.float64 for kind in kinds)), emit


@intrinsic
def all_finite(_: Any, value: Any) -> Any:
    """Say whether every lane is finite."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero_or_nan = builder.fsub(args[0], args[0])
        bad = builder.fcmp_unordered("uno", zero_or_nan, zero_or_nan)
        bits = builder.bitcast(bad, ir.IntType(LANES))
        return builder.icmp_unsigned("==", bits, bits.type(0))

    return types.boolean(_vector), emit


@intrinsic
def lane_integers(_: Any) -> Any:
    """Point to `LANES` unset integers, which last until the calling function returns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            return builder.alloca(ir.IntType(64), LANES)

    return types.CPointer(types.int64)(), emit


@intrinsic
def compile_as_written(_: Any) -> Any:
    """Keep the calling function from being inlined or unrolled, which only slows compiling."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")

    return types.void(), emit


@intrinsic
def move_row(_: Any, source: Any, start: Any, target: Any, to: Any) -> Any:
    """Copy `SQUARE` adjacent values."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row = read(builder, source, vector_at(context, builder, source, args[0], args[1], SQUARE))
        write(builder, vector_at(context, builder, target, args[2], args[3], SQUARE), row)

    return types.void(source, types.intp, target, types.intp), emit


def _transposer(to_rows: bool) -> Callable[..., Any]:
    def move(
        _: Any,
        columns: Any,
        starts: Any,
        first: Any,
        shift: Any,
        mask: Any,
        rows: Any,
        start: Any,
        step: Any,
    ) -> Any:
        """Copy a square between `columns`, at ``starts[first:] + shift``, and `rows`.

        A column whose bit in `mask` is clear is not touched, and reads as anything.
        """

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            integer = args[2].type
            table = vector_at(context, builder, starts, args[1], args[2], 1)
            with builder.goto_entry_block():
                nowhere = builder.alloca(
                    ir.VectorType(context.get_data_type(columns.dtype), SQUARE)
                )
            down, across = [], []
            for i in map(integer, range(SQUARE)):
                offset = builder.load(
                    builder.gep(builder.bitcast(table, integer.as_pointer()), [i])
                )
                place = vector_at(
                    context, builder, columns, args[0], builder.add(offset, args[3]), SQUARE
                )
                wanted = builder.trunc(builder.lshr(args[4], i), ir.IntType(1))
                # Chosen as integers: between pointers, LLVM would branch for every access.
                addresses = (builder.ptrtoint(pointer, integer) for pointer in (place, nowhere))
                down.append(builder.inttoptr(builder.select(wanted, *addresses), place.type))
                index = builder.add(args[6], builder.mul(args[7], i))
                across.append(vector_at(context, builder, rows, args[5], index, SQUARE))
            kind, reads, writes = (columns, down, across) if to_rows else (rows, across, down)
            _transpose(builder, kind, reads, writes)

        return types.void(columns, starts, *[types.intp] * 3, rows, *[types.intp] * 2), emit

    return intrinsic(move)


def _transpose(builder: Any, kind: Any, reads: list[Any], writes: list[Any]) -> None:
    """Move pairs from four lines at a time, which takes few registers and little shuffling."""

    def part(line: Any, width: int, first: int) -> Any:
        kind = ir.VectorType(line.type.pointee.element, width).as_pointer()
        return builder.gep(builder.bitcast(line, kind), [INT32(first // width)])

    for j in range(0, SQUARE, 2):
        for i in range(0, SQUARE, 4):
            a, b, c, d = (read(builder, kind, part(line, 2, j)) for line in reads[i : i + 4])
            even, odd = (shuffle(builder, *pair, [0, 1, 2, 3]) for pair in ((a, c), (b, d)))
            write(builder, part(writes[j], 4, i), shuffle(builder, even, odd, [0, 4, 2, 6]))
            write(builder, part(writes[j + 1], 4, i), shuffle(builder, even, odd, [1, 5, 3, 7]))


columns_to_rows, rows_to_columns = _transposer(to_rows=True), _transposer(to_rows=False)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start fetching a value into the second-level cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        place = vector_at(context, builder, array, args[0], args[1], 1)
        operands = [builder.bitcast(place, ir.IntType(8).as_pointer()), *map(INT32, (0, 2, 1))]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), operands)

    return types.void(array, types.intp), emit
