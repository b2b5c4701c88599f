"""What a new process waits for: imports, loading the compiled code, and compiling it."""

import os
import subprocess
import sys
import tempfile
import time

from . import QUICK

JOBS = {
    "factor": "import dikin.kernels; dikin.kernels.Cholesky([[2.0, 1.0], [1.0, 2.0]]).solve([1.0, 1.0])",
    "solve": "import dikin; dikin.solve(dikin.LinearProgram([2, 3, 4], [[1, 2, 3], [3, 2, 2]], row_lower=[5, 7]))",
    "everything": "import dikin.warmup; dikin.warmup.warm_up()",
}


class Import:
    params, param_names = (["dikin", "dikin.kernels", "dikin.solving", "dikin.cli"],), ("module",)

    def timeraw_import(self, module):
        return f"import {module}"


class FirstCall:
    """With the compile cache full."""

    params, param_names = (["factor", "solve"],), ("job",)
    timeout = 600

    def setup(self, job):
        subprocess.run([sys.executable, "-c", JOBS[job]], check=True)

    def timeraw_first_call(self, job):
        return JOBS[job]


class Compile:
    """With the compile cache empty. Each takes too long to repeat."""

    params, param_names = (["factor"] if QUICK else list(JOBS),), ("job",)
    timeout = 1800

    def track_first_call(self, job):
        with tempfile.TemporaryDirectory() as empty:
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", JOBS[job]],
                check=True,
                env=os.environ | {"NUMBA_CACHE_DIR": empty},
            )
            return time.perf_counter() - start

    track_first_call.unit = "seconds"
