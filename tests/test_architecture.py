import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["kernels", "structure", "solvers", "api"]
SCIPYS_TYPES = ("scipy.optimize.OptimizeResult", "scipy.optimize.OptimizeWarning")  # what `linprog` answers with


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path}: the compile cache follows absolute imports only"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_run_one_way_and_reach_no_other_solver(folder):
    found = list(imports(folder))
    assert found
    for path, name in found:
        package, layer = [*name.split("."), ""][:2]
        assert name in SCIPYS_TYPES or not name.startswith(("highspy", "scipy.optimize")), f"{path} imports {name}"
        if package == "dikin":
            assert LAYERS.index(layer if layer in LAYERS else "api") <= LAYERS.index(folder), f"{path} imports {name}"


def test_importing_the_kernels_loads_no_higher_layer_and_compiles_nothing():
    script = """
import sys
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    import dikin.kernels
print(len(compiled.buffer), [name for name in sys.modules if name.startswith(("dikin.structure", "dikin.solvers"))])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "0 []\n"
