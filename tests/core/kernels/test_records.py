"""The checked mode of records. It is chosen at import, so each case runs in a new process."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from stitcher.core.kernels import records as r
from stitcher.core.kernels.jit import kernel
from stitcher.planner.maps.field import _lower

@kernel
def make(record, count):
    return r.resized(record, count)

@kernel
def use(record, way, n):
    if way == 0: r.set_word(record, n, 7)
    if way == 1: r.word_at(record, n)
    if way == 2: r.set_float(record, n, 0.5)
    if way == 3: r.int32_at(record, n)
    if way == 4: r.uint16_at(record, n)
    if way == 5: r.publish(record, n, r.NOTHING)
    if way == 6: _lower(record, 0.0, 0.0, 0.0, 1.0)
    if way == 7: r.release(record)
    if way == 8: r.free(record)

WRITE, READ, FLOAT, INT32, UINT16, PUBLISH, VECTORS, RELEASE, FREE = range(9)

def expect(error, function, *args):
    try:
        function(*args)
    except error:
        return
    raise AssertionError(f"no {error.__name__} for {args}")
"""
FAULTS = """
record = make(0, 4)
for way, items in {WRITE: 4, READ: 4, FLOAT: 4, INT32: 8, UINT16: 16, PUBLISH: 4}.items():
    use(record, way, items - 1)
    for n in (items, -1, 1 << 61):
        expect(IndexError, use, record, way, n)
use(make(0, 217), VECTORS, 0)  # a block of the field: one word, and 9 slabs of 96 16-bit values
expect(IndexError, use, make(0, 216), VECTORS, 0)

smaller = make(record, 2)
use(smaller, READ, 1)
expect(IndexError, use, smaller, READ, 2)
use(smaller, RELEASE, 0)
use(make(0, 2), READ, 1)  # the C heap is likely to give this one the same memory
for stale in (record, smaller):
    expect(ReferenceError, make, stale, 2)
    for way in range(9):
        expect(ReferenceError, use, stale, way, 1)
for no_record in (0, r.NOTHING):
    expect(ReferenceError, use, no_record, READ, 0)
"""
SOUND_USE = "use(make(0, 4), WRITE, 3)"


@pytest.mark.parametrize("compiler", [{}, {"STITCHER_PORTABLE_KERNELS": "1"}])
def test_overruns_and_stale_records_raise_even_where_fast_code_is_cached(tmp_path, compiler):
    def cache_after(script, **mode):
        settings = {k: v for k, v in os.environ.items() if k != "STITCHER_CHECK_RECORDS"}
        settings |= {"NUMBA_CACHE_DIR": str(tmp_path), **compiler, **mode}
        command = [sys.executable, "-B", "-c", "from kernels import *\n" + script]
        subprocess.run(command, cwd=tmp_path, env=settings, check=True)
        return {(file.name, file.read_bytes()) for file in tmp_path.rglob("*.nbc")}

    (tmp_path / "kernels.py").write_text(KERNELS)
    fast = cache_after(SOUND_USE)
    both = cache_after(FAULTS, STITCHER_CHECK_RECORDS="1")
    assert fast < both
    assert len(both) == 2 * len(fast)
