import pytest
from numba.core.compiler_lock import global_compiler_lock

from dikin.kernels.runtime import cores
from dikin.kernels.runtime.compilation.catalogue import Entry, imported_entries
from dikin.kernels.runtime.dispatchers import Kernel

PRETENDED_CORES = 16


@pytest.fixture(autouse=True, scope="session")
def any_number_of_threads():
    """Let a test that asks for more threads than this machine has cores really get them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DIKIN_NUM_THREADS", str(cores.default_threads()))
        patch.setattr(cores, "available_cores", lambda: PRETENDED_CORES)
        yield


@pytest.fixture(autouse=True)
def only_listed_kernels(monkeypatch):
    """Fail any test in which Python calls a kernel with a signature that a wheel would lack."""
    compile_kernel = Kernel.compile
    needed = []

    def watched(kernel, signature):
        if not global_compiler_lock.is_locked():
            needed.append(Entry(kernel, tuple(signature)))
        return compile_kernel(kernel, signature)

    monkeypatch.setattr(Kernel, "compile", watched)
    yield
    needed = [entry for entry in needed if entry.kernel.py_func.__module__.startswith("dikin.")]
    listed = set(imported_entries()) if needed else set()
    # The functions of `jit` take whatever arrays the user's own code has.
    unlisted = [e for e in needed if e not in listed and not e.name.startswith("kernels.jit.")]
    assert [(entry.name, entry.signature) for entry in unlisted] == []
