"""A SIMD number type for Numba, so that one kernel works on several stencils at once.

A *pack* holds one float for each of `LANES` stencils and supports ``+ - * /`` and ``abs``.
``packed(array)`` views a float array of shape (rows, columns, LANES) as a matrix of packs:
``A[i, j]`` is a pack and ``A[i, j, lane]`` one stencil's number. Lanes never mix, so a
stencil's result does not depend on the stencils that share its pack. LLVM lowers the
operations to whatever vector instructions the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from .._types import Array
from .cache import target

# Cached code has this number built in, so it must follow from what the cache is keyed by.
LANES = 8 if "+avx512f" in target()[2].split(",") else 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Pack(types.Type):
    """The Numba type of a pack."""


class PackMatrix(types.Type):
    """The Numba type of a matrix of packs: an address and a row length.

    Its numbers may be stored in single precision. A pack that is loaded is always in double.
    """

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"PackMatrix({dtype})")


_PACK = Pack("Pack")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@register_model(PackMatrix)
class _MatrixModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("columns", types.intp)]
        super().__init__(manager, kind, members)


def storage(rows: int, columns: int, dtype: type = float) -> Array:
    """Allocate zeros for a matrix of packs, aligned to cache lines."""
    columns |= 1  # an odd row length spreads a column over all cache sets
    size = rows * columns * LANES
    buffer: Array = np.zeros(size + 16, dtype)
    offset = -buffer.ctypes.data % 64 // buffer.itemsize
    return buffer[offset : offset + size].reshape(rows, columns, LANES)


@intrinsic
def _packed(typing: Any, array: Any) -> Any:
    kind = PackMatrix(array.dtype)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        matrix = cgutils.create_struct_proxy(kind)(context, builder)
        matrix.data, matrix.columns = source.data, builder.extract_value(source.shape, 1)
        return matrix._getvalue()

    return kind(array), generate


packed: Any = _packed


def _declare(function: Any, result: Callable[..., Any]) -> None:
    """Tell Numba the result type of `function`; `result` returns None where it does not apply."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kind = result(*arguments)
            return None if kind is None else signature(kind, *arguments)

    infer_global(function, types.Function(Template))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A pack as it is, or a number repeated in every lane."""
    if kind == _PACK:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


def _address(context: Any, builder: Any, kind: Any, matrix: Any, index: Any) -> Any:
    """Point to the pack at (row, column), or to the number at (row, column, lane)."""
    # Code on packs is vectorised already. Unrolling it too would double the time to compile.
    builder.function.attributes.add("optsize")
    matrix = cgutils.create_struct_proxy(kind)(context, builder, value=matrix)
    row, column, *lane = cgutils.unpack_tuple(builder, index)
    entry = builder.add(builder.mul(row, matrix.columns), column)
    address = builder.gep(matrix.data, [builder.mul(entry, entry.type(LANES))], inbounds=True)
    return (
        builder.gep(address, lane)
        if lane
        else builder.bitcast(address, _stored(context, kind).as_pointer())
    )


def _stored(context: Any, kind: Any) -> Any:
    return ir.VectorType(context.get_value_type(kind.dtype), LANES)


def _entry_type(matrix: Any, index: Any) -> Any:
    return {2: _PACK, 3: matrix.dtype}[len(index)] if isinstance(matrix, PackMatrix) else None


_declare(operator.getitem, _entry_type)
_declare(
    operator.setitem, lambda matrix, *_: types.none if isinstance(matrix, PackMatrix) else None
)


@lower_builtin(operator.getitem, PackMatrix, types.BaseTuple)
def _load(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    value = builder.load(_address(context, builder, kinds.args[0], *arguments), align=4)
    return builder.fpext(value, _VECTOR) if len(kinds.args[1]) == 2 else value


@lower_builtin(operator.setitem, PackMatrix, types.BaseTuple, types.Any)
def _store(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    matrix, index, value = arguments
    if len(kinds.args[1]) == 2:
        value = _as_vector(context, builder, value, kinds.args[2])
        value = builder.fptrunc(value, _stored(context, kinds.args[0]))
    builder.store(value, _address(context, builder, kinds.args[0], matrix, index), align=4)
    return context.get_dummy_value()


def _lanewise(function: Any, arity: int, emit: Callable[..., Any], *, on_numbers: bool) -> None:
    """Define `function` on packs by the LLVM instructions that `emit` writes."""

    def generate(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
        operands = zip(arguments, kinds.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *operand) for operand in operands))

    _declare(function, lambda *kinds: _PACK if on_numbers or _PACK in kinds else None)
    if on_numbers:
        lower_builtin(function, *[types.Any] * arity)(generate)
    elif arity == 1:
        lower_builtin(function, Pack)(generate)
    else:
        for operands in ((Pack, Pack), (Pack, types.Number), (types.Number, Pack)):
            lower_builtin(function, *operands)(generate)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-add, and no other reordering.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _llvm_function(name: str) -> Callable[..., Any]:
    kind, symbol = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
    return lambda builder, a: builder.call(
        cgutils.get_or_insert_function(builder.module, kind, symbol), [a]
    )


def _compiled_only(name: str, arity: int, emit: Callable[..., Any]) -> Any:
    def function(*_: Any) -> Any:
        raise TypeError(f"{name} exists only inside compiled kernels.")

    _lanewise(function, arity, emit, on_numbers=True)
    return function


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _lanewise(_operator, 2, _arithmetic(_instruction), on_numbers=False)
_lanewise(abs, 1, _llvm_function("fabs"), on_numbers=False)

pack = _compiled_only("pack", 1, lambda builder, number: number)
sqrt = _compiled_only("sqrt", 1, _llvm_function("sqrt"))
# if_greater(a, b, yes, no) is `yes if a > b else no`, lane by lane.
if_greater = _compiled_only(
    "if_greater",
    4,
    lambda builder, a, b, yes, no: builder.select(builder.fcmp_ordered(">", a, b), yes, no),
)
