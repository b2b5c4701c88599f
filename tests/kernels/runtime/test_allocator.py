import platform
import subprocess
import sys

import pytest

FAULTS = """
import resource
import numpy as np
{}
def temporaries():
    return sum(np.ones(100_000) for _ in range(3)), [np.ones(100_000) for _ in range(10)]
temporaries()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(10):
    temporaries()
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


def page_faults(first_step):
    script = FAULTS.format(first_step)
    return int(subprocess.check_output([sys.executable, "-c", script], text=True))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only the GNU C library learns")
def test_temporary_arrays_reuse_their_pages():
    assert page_faults("import dikin.kernels") < page_faults("") / 10
