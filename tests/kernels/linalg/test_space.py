import math

import numpy as np
import pytest

from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.chunks import CHUNK, LONG
from dikin.kernels.runtime.compiler import kernel

SIZES = [0, 5, LONG - 1, LONG, 3 * LONG + CHUNK + 7]


@pytest.mark.parametrize("size", SIZES)
def test_reductions_match_numpy_and_do_not_depend_on_the_threads(size):
    u, v = np.random.default_rng(size).standard_normal((2, size))
    one = Space(size)
    three = Space(size, threads=3)
    assert one.dot(u, v) == three.dot(u, v) == pytest.approx(math.fsum(u * v), abs=1e-9)
    assert one.total(u) == three.total(u) == pytest.approx(math.fsum(u), abs=1e-9)
    assert one.largest(u) == three.largest(u) == np.abs(u).max(initial=0)


@pytest.mark.parametrize("size", SIZES)
def test_a_combination_may_overwrite_its_second_vector(size):
    (u, v) = np.random.default_rng(size).standard_normal((2, size))
    space = Space(size, threads=2)
    expected = 2 * u - 3 * v
    np.testing.assert_array_equal(space.multiply(u, v), u * v)
    np.testing.assert_array_equal(space.combine(2.0, u, -3.0, v), expected)
    assert space.combine(2.0, u, -3.0, v, out=v) is v
    np.testing.assert_array_equal(v, expected)


@pytest.mark.parametrize("at", [0, CHUNK, 2 * LONG - 1])
def test_a_nan_in_any_chunk_is_the_largest(at):
    v = np.ones(2 * LONG)
    v[at] = np.nan
    assert math.isnan(Space(len(v), threads=2).largest(v))


@kernel
def total(first, end, v):
    result = 0.0
    for k in range(first, end):
        result += v[k]
    return result


def test_a_loop_compiled_for_several_types_gets_the_right_one(monkeypatch):
    monkeypatch.undo()  # this loop is not one of dikin's, so no wheel needs its runner
    v = np.arange(200_000.0)
    space = Space(100_000, 2)
    for part in (v[:100_000], v[::2], v[:100_000].astype(np.int64)):
        assert space.sum(total, part) == part.sum()
