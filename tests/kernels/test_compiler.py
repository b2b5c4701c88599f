import os
import subprocess
import sys

import numpy as np
import pytest

from dikin.kernels.compiler import inner, kernel
from dikin.kernels.threads import parallel, share, team


@parallel
@inner
def _count_visits(part, parts, visits):
    for k in range(*share(0, len(visits), part, parts)):
        visits[k] += 1


@kernel
def count_visits(board, parts, visits, jobs):
    for _ in range(jobs):
        _count_visits(board, parts, (visits,))


@pytest.mark.parametrize("parts", [1, 2, 3, 16])
def test_every_part_of_every_job_runs_once(parts):
    visits = np.zeros(1001, np.int64)
    count_visits(team(parts), parts, visits, 3000)
    assert np.all(visits == 3000)


def test_an_edit_to_a_callee_in_another_file_reaches_a_cached_caller(tmp_path):
    header = "from dikin.kernels.compiler import inner, kernel\n"
    (tmp_path / "caller.py").write_text(f"{header}from dikin.callee import f\n@kernel\ndef g():\n    return f()\n")
    script = (
        f"import dikin; dikin.__path__.append({str(tmp_path)!r})\n"
        "from dikin.caller import g; print(g(), len(g.stats.cache_hits))"
    )

    def run(value):
        (tmp_path / "callee.py").write_text(f"{header}@inner\ndef f():\n    return {value}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", script], text=True, env=environment).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
