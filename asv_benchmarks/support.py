"""What keeps the history of a benchmark comparable from commit to commit."""

import ast
import hashlib
import inspect
import os
from importlib import import_module

# A quick run only shows that the suites work, so the costliest cases shrink.
QUICK = bool(os.environ.get("DIKIN_BENCH_QUICK"))

TIMEOUT = 600  # seconds for one benchmark, unless its suite says otherwise
KINDS = ("time_", "timeraw_", "track_", "peakmem_")


def private(name, *modules):
    """Import a name that is not public, from the first of the modules that has it.

    Call this in `setup`. If the commit under test lacks the name, asv then skips the benchmark.
    """
    for module in modules:
        try:
            return getattr(import_module(module), name)
        except (ImportError, AttributeError):
            continue
    raise NotImplementedError(f"this commit has no {name}")


def suite(*workload):
    """Give each benchmark of a class a version that changes with what it measures.

    asv's own version covers only the benchmark and its `setup`. This one also covers the rest of
    the class and of its module, and the modules in `workload`, which generate its input.
    Comments, docstrings, layout and the other benchmarks do not count.
    """

    def decorate(kind):
        sources = [_code(inspect.getsource(module)) for module in workload]
        own = inspect.getsource(inspect.getmodule(kind))
        for name, benchmark in vars(kind).items():
            if name.startswith(KINDS):
                parts = [QUICK, _code(own, kind.__name__, name), *sources]
                benchmark.version = hashlib.sha256(repr(parts).encode()).hexdigest()
        kind.timeout = getattr(kind, "timeout", TIMEOUT)
        return kind

    return decorate


def _code(source, kind=None, benchmark=None):
    """The statements of a module, without other suites and without the suite's other benchmarks."""

    def counts(node):
        if isinstance(node, ast.ClassDef) and kind:
            return node.name == kind
        if isinstance(node, ast.FunctionDef) and node.name.startswith(KINDS):
            return node.name == benchmark
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        return not is_docstring and not isinstance(node, ast.Import | ast.ImportFrom)

    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = list(filter(counts, node.body))
            if isinstance(node, ast.ClassDef):
                node.decorator_list = []
    return ast.unparse(tree)


def repeated(count, job, *args, **options):
    """Run a short job many times in one sample.

    asv runs `setup` before each sample, so a single call would be timed with cold caches.
    """
    for _ in range(1 if QUICK else count):
        job(*args, **options)
