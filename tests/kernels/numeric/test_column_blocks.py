import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels import NormalEquations
from dikin.kernels.backends.conformance import backward_error
from tests.kernels.matrices import random_matrix


def dense_blocks(random):
    blocks = [random.standard_normal((rows, 3 * rows)) for rows in (20, 45, 70)]
    A = np.hstack([sp.block_diag(blocks).toarray(), random_matrix(random, 135, 200)])
    return A[random.permutation(135)][:, random.permutation(A.shape[1])]


MATRICES = {
    "dense": lambda random: random.standard_normal((170, 333)),
    "half full": lambda random: random_matrix(random, 170, 333, 85),
    "blocks": dense_blocks,
}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("name", MATRICES)
def test_long_columns_are_assembled_in_blocks_to_the_same_matrix(name, threads):
    random = np.random.default_rng(0)
    A = MATRICES[name](random)
    system = NormalEquations(A, "cholesky", threads=threads)
    assert len(system.state.work.assembly.blocks.weight) >= 250
    for values in (None, 2 * A):
        d = random.uniform(0.5, 2, A.shape[1])
        r = random.standard_normal(len(A))
        system.factor(d, values=values)
        y = system.solve(r, refine=False)
        assert backward_error(A if values is None else values, d, 0.0, y, r) <= 1e-14
