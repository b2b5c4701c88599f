"""What a new process waits for: imports, loading the compiled code, and compiling it."""

from .support import QUICK, suite

JOBS = {
    "factor": """
import dikin.kernels
dikin.kernels.Cholesky([[2.0, 1.0], [1.0, 2.0]]).solve([1.0, 1.0])
""",
    "solve": """
import dikin
dikin.solve(dikin.LinearProgram([2, 3, 4], [[1, 2, 3], [3, 2, 2]], row_lower=[5, 7]))
""",
    "everything": """
import dikin.cli
dikin.cli.main(["compile", "--quiet"])
""",
}
EMPTY_CACHE = """
import os, tempfile
empty = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = empty.name
"""


@suite()
class Import:
    params = (["dikin.kernels", "dikin.cli"],)
    param_names = ("module",)
    number = 1
    repeat = 3
    warmup_time = 0

    def timeraw_import(self, module):
        return f"import {module}"


@suite()
class FirstCall:
    """With the compile cache full."""

    params = (["factor", "solve"],)
    param_names = ("job",)
    number = 1
    repeat = 3
    warmup_time = 0

    def timeraw_first_call(self, job):
        return JOBS[job]


@suite()
class Compile:
    """With the compile cache empty. Each takes so long that it is timed once a round."""

    params = (["factor"] if QUICK else list(JOBS),)
    param_names = ("job",)
    number = 1
    repeat = 1
    min_run_count = 1
    warmup_time = 0
    timeout = 1800

    def timeraw_first_call(self, job):
        return JOBS[job], EMPTY_CACHE
