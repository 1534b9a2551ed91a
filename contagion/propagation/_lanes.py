"""The kernel's two operations on whole vectors of scenarios, and how the kernel is compiled.

Written as loops they would go through memory at every step, because LLVM cannot tell that the
arrays are distinct. As explicit vectors they stay in registers, on any processor. After changing
this file, delete the cached `_kernel*.nbi` files: numba does not see the change.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from contagion.propagation._rounds import TOLERANCE

Function = TypeVar("Function", bound=Callable[..., Any])

#: Scenarios side by side. Wider blocks fall out of cache on large systems.
LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def compiled(function: Function) -> Function:
    """Compile on first use, free of the GIL, and keep the machine code if there is anywhere to."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # A read-only install, for a user with no cache folder either.
        return cast(Function, numba.njit(**options)(function))


@intrinsic  # type: ignore[untyped-decorator]
def weighted_rows(
    _: Any, out: Any, table: Any, rows: Any, weights: Any, start: Any, stop: Any
) -> Any:
    """out[:] = sum(weights[k] * table[rows[k], :] for k in range(start, stop))"""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> None:
        out, table, rows, weights, start, stop = _unpacked(target, builder, signature, values)
        total = cgutils.alloca_once(builder, _VECTOR)
        builder.store(_VECTOR(None), total)
        with cgutils.for_range_slice(builder, start, stop, start.type(1)) as (link, _):
            weight = _each(builder, builder.load(builder.gep(weights, [link])))
            row = builder.load(
                _row(builder, table, builder.load(builder.gep(rows, [link]))), align=8
            )
            product = builder.fmul(weight, row, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), _row(builder, out), align=8)

    return types.void(out, table, rows, weights, start, stop), generate


@intrinsic  # type: ignore[untyped-decorator]
def advance(
    _: Any, loss: Any, scale: Any, bank: Any, distress: Any, steps: Any, total: Any, unsettled: Any
) -> Any:
    """Move one bank on in every lane, and say whether it survives in any.

    now = minimum(loss * scale, 1)
    steps[bank], distress[bank] = now - distress[bank], now
    total += steps[bank]
    unsettled[:] = maximum(unsettled, abs(steps[bank]) - TOLERANCE * now)
    """

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        loss, scale, bank, *arrays = _unpacked(target, builder, signature, values)
        distress, steps = (_row(builder, table, bank) for table in arrays[:2])
        loss, total, unsettled = (_row(builder, vector) for vector in (loss, *arrays[2:]))

        def load(pointer: Any) -> Any:
            return builder.load(pointer, align=8)

        def larger(a: Any, b: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", a, b), a, b)

        one, share = _VECTOR([1.0] * LANES), builder.fmul(load(loss), _each(builder, scale))
        alive = builder.fcmp_ordered("<", share, one)
        now = builder.select(alive, share, one)
        step = builder.fsub(now, load(distress))
        size = larger(step, builder.fneg(step))
        excess = builder.fsub(size, builder.fmul(now, _VECTOR([TOLERANCE] * LANES)))
        builder.store(now, distress, align=8)
        builder.store(step, steps, align=8)
        builder.store(builder.fadd(load(total), step), total, align=8)
        builder.store(larger(excess, load(unsettled)), unsettled, align=8)
        return cgutils.is_not_null(builder, builder.bitcast(alive, ir.IntType(LANES)))

    return types.boolean(loss, scale, bank, distress, steps, total, unsettled), generate


def _unpacked(target: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each array as a pointer to its data."""
    return [
        target.make_array(kind)(target, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _row(builder: Any, data: Any, row: Any = None) -> Any:
    vectors = builder.bitcast(data, _VECTOR.as_pointer())
    return vectors if row is None else builder.gep(vectors, [row])


def _each(builder: Any, number: Any) -> Any:
    """The number in every lane."""
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
