import numpy as np
import pytest

from stitcher.core.kernels.jit import kernel
from stitcher.core.kernels.vectors import cross, dot, load, norm, put, scratch, vec


@kernel
def operations(rows, k, out):
    a, b = load(rows, 0), load(rows, 1)
    put(out, 0, a + b)
    put(out, 1, a - b)
    put(out, 2, -a)
    put(out, 3, k * a + b * 2)
    put(out, 4, a / k)
    put(out, 5, cross(a, b))
    put(out, 6, vec(dot(a, b), norm(a), 1))
    first, second = scratch(3), scratch(3)
    for i in range(3):
        first[i], second[i] = a[i], b[2 - i]
    put(out, 7, vec(first[0], second[0], len(first)))


@pytest.mark.parametrize(
    "function", [operations, operations.__wrapped__], ids=["compiled", "plain"]
)
def test_operations_match_numpy(function):
    rng, out = np.random.default_rng(0), np.empty((8, 3))
    for _ in range(100):
        rows, k = rng.normal(size=(2, 3)) * 10.0 ** rng.integers(-3, 4), rng.normal()
        a, b = rows.copy()
        function(rows, k, out)
        wanted = [a + b, a - b, -a, k * a + 2 * b, a / k, np.cross(a, b)]
        wanted += [[a @ b, np.linalg.norm(a), 1], [a[0], b[2], 3]]
        np.testing.assert_allclose(out, wanted, rtol=1e-11)


def test_nan_spreads_and_division_by_zero_does_not_raise():
    out = np.empty((8, 3))
    operations(np.array([[1.0, np.nan, -1.0], [1.0, 2.0, 3.0]]), 0.0, out)
    np.testing.assert_array_equal(out[4], [np.inf, np.nan, -np.inf])
    np.testing.assert_array_equal(out[6], [np.nan, np.nan, 1])
