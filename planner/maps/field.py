"""Squared distances to the nearest point, exact at the nodes of a lattice and bounded between them.

d²(x) - |x|² is a minimum of linear functions, so it is concave and lies above its trilinear
interpolant. That gives, for x at fractions t of a cell of side h,

    d²(x) >= trilinear(d²) - h² Σ t (1 - t),

with equality wherever the cell's corners share their nearest point. There is a fine field and a
coarse one. Each is kept in blocks of 9 × 9 × 9 nodes, rounded down to 16 bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...core.kernels.jit import inline, inner
from ...core.kernels.records import (
    NOTHING,
    emit_load,
    emit_store,
    publish,
    release,
    resized,
    set_word,
    uint16_at,
    word_at,
)
from ...core.kernels.vectors import Vec, vec
from .pages import (
    COARSE,
    COARSE_FIELD,
    COARSE_SEED,
    FINE_FIELD,
    FINE_SEED,
    SIDE,
    Space,
    block_in_page,
    far,
    in_steps,
    near,
    page_at,
    page_corner,
    point_of,
    slots_of,
    strip,
    window,
)

TOP = 60_000  # the stored value of a field's reach
_ROW, _SLAB = SIDE + 1, 96  # values along z, and for one x: padded to whole vector registers
_HEAD = 4  # values that the count of holders takes up
_WORDS = (_HEAD + _ROW * _SLAB) // 4
_ALL_TOP = int.from_bytes(TOP.to_bytes(2, "little") * 4, "little", signed=True)


@inline
def _index(i: int, j: int, k: int) -> int:
    return _HEAD + _SLAB * i + _ROW * j + k


@inline
def stored(block: int, i: int, j: int, k: int) -> int:
    """Return the value at a node of a block."""
    return uint16_at(block, _index(i, j, k))


@inline
def fine_block(space: Space, page: int, i: int, j: int, k: int) -> int:
    """Return the block of the fine field that holds a node, or `NOTHING` if no point is near."""
    found = word_at(slots_of(page), FINE_FIELD + block_in_page(i, j, k))
    return found or _measure_block(space, i, j, k, 1)


@inline
def interpolate(space: Space, p: Vec, coarse: bool) -> tuple[float, float, Vec]:
    """Return trilinear d² at `p`, what to subtract for a lower bound, and the former's gradient."""
    q, reach, scale = (
        in_steps(space, p),
        far(space) if coarse else near(space),
        COARSE if coarse else 1,
    )
    i, j, k = int(q[0]), int(q[1]), int(q[2])
    page, block = page_at(space, i, j, k), NOTHING
    if page and coarse:
        block = word_at(page, COARSE_FIELD + _coarse_number(i, j, k)) or _measure_block(
            space, i, j, k, COARSE
        )
        i, j, k = i >> 2, j >> 2, k >> 2
    elif page:
        block = fine_block(space, page, i, j, k)
    if block == NOTHING:
        return reach * reach, 0.0, vec(0.0, 0.0, 0.0)
    x, y, z = q[0] / scale - i, q[1] / scale - j, q[2] / scale - k
    corner = _index(i & 7, j & 7, k & 7)
    v00, z00 = _along_z(block, corner, z)
    v01, z01 = _along_z(block, corner + _ROW, z)
    v10, z10 = _along_z(block, corner + _SLAB, z)
    v11, z11 = _along_z(block, corner + _SLAB + _ROW, z)
    v0, v1 = v00 + y * (v01 - v00), v10 + y * (v11 - v10)
    z0, z1 = z00 + y * (z01 - z00), z10 + y * (z11 - z10)
    slope = vec(v1 - v0, (1.0 - x) * (v01 - v00) + x * (v11 - v10), z0 + x * (z1 - z0))
    step, unit = scale * space.step, reach * reach * (1.0 / TOP)
    bow = step * step * (x * (1.0 - x) + y * (1.0 - y) + z * (1.0 - z))
    return unit * (v0 + x * (v1 - v0)), bow, (unit / step) * slope


@inline
def _along_z(block: int, n: int, z: float) -> tuple[float, float]:
    low = float(uint16_at(block, n))
    rise = float(uint16_at(block, n + 1)) - low
    return low + z * rise, rise


@inline
def _coarse_number(i: int, j: int, k: int) -> int:
    return (i & 32) >> 3 | (j & 32) >> 4 | (k & 32) >> 5


@inner
def _measure_block(space: Space, i: int, j: int, k: int, scale: int) -> int:
    """Work out and keep the block that holds a node, in the field of `scale` times the step."""
    holder = page = page_at(space, i, j, k)
    slot, seed, reach = (
        COARSE_FIELD + _coarse_number(i, j, k),
        COARSE_SEED - COARSE_FIELD,
        far(space),
    )
    if scale == 1:
        holder, slot = slots_of(page), FINE_FIELD + block_in_page(i, j, k)
        seed, reach = FINE_SEED - FINE_FIELD, near(space)
    seed, step, whole = word_at(holder, slot + seed), scale * space.step, -SIDE * scale
    half = vec(0.5 * SIDE * step, 0.5 * SIDE * step, 0.5 * SIDE * step)
    low, wide = space.step * vec(i & whole, j & whole, k & whole), vec(reach, reach, reach)
    view = window(
        space,
        page,
        page_corner(space, i, j, k),
        low - wide,
        low + 2.0 * half + wide,
        1 if seed else 2,
    )
    block, empty = resized(0, _WORDS), seed <= NOTHING
    for n in range(1, _WORDS):
        set_word(block, n, _ALL_TOP if empty else word_at(seed, n))
    for n in range(view.strips):
        run, first, last = strip(view, n)
        for m in range(first, last):
            offset, squared = point_of(run, m) - low, 0.0
            for axis in range(3):
                squared += max(abs(offset[axis] - half[0]) - half[0], 0.0) ** 2
            if squared < reach * reach:
                empty, offset = False, offset / step
                _lower(block, offset[0], offset[1], offset[2], TOP * (step / reach) ** 2)
    if empty:
        release(block)
    return publish(holder, slot, NOTHING if empty else block)


def _lower_code(typing: Any, block: Any, x: Any, y: Any, z: Any, scale: Any) -> Any:
    """Lower each node of a block to `scale` times its squared distance from (x, y, z), in steps."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index, short = ir.IntType(32), ir.IntType(16)
        reals, slab = ir.VectorType(ir.DoubleType(), _ROW), ir.VectorType(short, _SLAB)

        def spread(vector: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.VectorType(index, len(lanes))(lanes))

        def everywhere(value: Any) -> Any:
            return spread(builder.insert_element(reals(None), value, index(0)), [0] * _ROW)

        def squares(place: Any) -> Any:
            gaps, top = (
                builder.fsub(reals([*map(float, range(_ROW))]), everywhere(place)),
                reals(float(TOP)),
            )
            values = builder.fmul(builder.fmul(gaps, gaps), everywhere(args[4]))
            values = builder.select(builder.fcmp_ordered("<", values, top), values, top)
            whole = builder.fptosi(values, ir.VectorType(index, _ROW))
            return builder.trunc(whole, ir.VectorType(short, _ROW))

        name = f"llvm.uadd.sat.v{_SLAB}i16"
        add = builder.module.globals.get(name) or ir.Function(
            builder.module, ir.FunctionType(slab, [slab, slab]), name
        )
        xs, ys, zs = map(squares, args[1:4])
        ys = spread(ys, [n // _ROW % _ROW for n in range(_SLAB)])
        plane = builder.call(add, [ys, spread(zs, [n % _ROW for n in range(_SLAB)])])
        for i in range(_ROW):
            first = context.get_constant(types.int64, _index(i, 0, 0))
            old = emit_load(context, builder, args[0], first, slab)
            new = builder.call(add, [plane, spread(xs, [i] * _SLAB)])
            least = builder.select(builder.icmp_unsigned("<", new, old), new, old)
            emit_store(context, builder, args[0], first, least)
        return context.get_dummy_value()

    return types.none(types.int64, *[types.float64] * 4), emit


_lower: Any = intrinsic(_lower_code)
