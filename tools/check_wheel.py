"""Check that an installed wheel compiles nothing, for any method, backend or file format.

Run this outside the checkout, with the wheel's own Python and an empty NUMBA_CACHE_DIR.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import dikin
from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.runtime.compilation.catalogue import every_entry
from dikin.kernels.runtime.compilation.folders import IN_WHEEL
from dikin.kernels.runtime.compilation.progress import report
from dikin.kernels.runtime.compilation.targets import runnable_tier
from dikin.solvers.choices import METHODS


def use_everything() -> None:
    # Two blocks with a linking row, which is also a network, so every method takes it.
    A = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0]]
    lp = dikin.LinearProgram([1, 2, 1, 3], A, row_lower=[1, 1, 0], row_upper=1)
    methods = METHODS | {"dantzig-wolfe": dikin.solvers.DantzigWolfe([0, 1, -1])}
    options = [{"method": method} for method in methods.values()]
    options += [{"linear_solver": name} for name in CHOICES if name != "cholmod"]
    for option in options:
        result = dikin.solve(lp, presolve=False, **option)
        assert abs(result.objective - 3) < 1e-6, (option, result)
    dikin.ranging(lp, dikin.solve(lp, crossover=True))
    program = dikin.TwoStageProgram(lp, lp, np.zeros((3, 4)), [1.0], {})
    for name in ("block-cholesky", "block-qr"):
        assert abs(dikin.solve(program, linear_solver=name).objective - 6) < 1e-6
    with tempfile.TemporaryDirectory() as folder:
        for name in ("model.mps", "model.lp"):
            dikin.write(lp, Path(folder, name))
            dikin.read(Path(folder, name))
    line = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(200, 200))
    M = sp.kronsum(line, line)
    factor = dikin.kernels.Cholesky(M)
    assert np.allclose(factor.solve(M @ np.ones((200**2, 2))), 1)
    assert factor.inverse_diagonal().min() > 0
    assert np.allclose(dikin.kernels.LDL([[0, 1], [1, 0]]).solve([1, 2]), [2, 1])


def main() -> None:
    use_everything()
    entries = every_entry()
    paths = {entry: entry.kernel.cache.find(entry.signature) for entry in entries}
    absent = [entry.name for entry, path in paths.items() if not path or path.parent != IN_WHEEL]
    if absent or report.announced:
        sys.exit(f"The wheel lacks code for {runnable_tier()}: {absent or 'an unlisted kernel'}")
    print(f"The wheel has all {len(entries)} kernels for {runnable_tier().cpu}; none was compiled.")


if __name__ == "__main__":
    main()
