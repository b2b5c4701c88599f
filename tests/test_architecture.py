import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("kernels", "structure", "solvers")
# A folder imports only from itself and from the folders that are listed after it.
FOLDERS = """
    api/commands api/adapters api
    api/formats/smps api/formats/mps api/formats/lp_solve api/formats/lp api/formats/solution
    api/formats/common api/formats
    solvers solvers/decomposition solvers/sensitivity solvers/simplex
    solvers/network solvers/ellipsoid
    solvers/interior solvers/interior/common solvers/core
    structure structure/stages structure/editing structure/reformulation structure/special
    structure/presolve structure/presolve/folding structure/presolve/rules
    structure/presolve/common structure/models
    kernels kernels/blocks kernels/backends/bound_rows kernels/backends
    kernels/network kernels/basis kernels/pivoting kernels/numeric
    kernels/symbolic kernels/symbolic/dissection kernels/symbolic/greedy kernels/symbolic/common
    kernels/linalg kernels/runtime kernels/runtime/compilation
""".split()  # noqa: SIM905
ENTRY_POINTS = (ROOT / "api/__main__.py", ROOT / "api/cli.py")  # these stand above every folder
# What `linprog` answers with.
SCIPYS_TYPES = ("scipy.optimize.OptimizeResult", "scipy.optimize.OptimizeWarning")


def imports(folder):
    for path in (ROOT / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path}: the compile cache follows absolute imports only"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def folder_of(name):
    """The folder that holds the module from which a dotted name of dikin's comes."""
    parts = name.split(".")[1:]
    path = Path(*parts) if parts and parts[0] in PACKAGES else Path("api", *parts)
    return next(
        folder.as_posix() for folder in (path, *path.parents) if folder.as_posix() in FOLDERS
    )


def test_every_folder_has_a_place_in_the_order():
    sources = (path for top in ("api", *PACKAGES) for path in (ROOT / top).rglob("*.py"))
    assert {path.parent.relative_to(ROOT).as_posix() for path in sources} == set(FOLDERS)


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_run_one_way(folder):
    allowed = FOLDERS[FOLDERS.index(folder) :]
    upward = [
        f"{path.name} imports {name}"
        for path, name in imports(folder)
        if name.split(".")[0] == "dikin"
        and folder_of(name) not in allowed
        and path not in ENTRY_POINTS
    ]
    assert upward == []


def test_only_the_main_module_imports_the_command_line():
    users = {
        path for folder in FOLDERS for path, name in imports(folder) if name.startswith("dikin.cli")
    }
    assert users == {ROOT / "api/__main__.py"}


def test_no_other_solver_is_imported():
    names = {name for folder in FOLDERS for _, name in imports(folder)}
    assert {name for name in names if name.startswith(("highspy", "scipy.optimize"))} == set(
        SCIPYS_TYPES
    )


def test_only_the_runtime_imports_numba_and_llvmlite():
    users = {
        path.parent.relative_to(ROOT).as_posix()
        for folder in FOLDERS
        for path, name in imports(folder)
        if name.split(".")[0] in ("numba", "llvmlite")
    }
    assert users == {"kernels/runtime", "kernels/runtime/compilation"}


def test_importing_the_kernels_loads_no_higher_layer_and_compiles_nothing():
    script = """
import sys
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    import dikin.kernels
loaded = [name for name, module in sys.modules.items() if "__file__" in vars(module)]
higher = [name for name in loaded if name.startswith(("dikin.structure", "dikin.solvers"))]
print(len(compiled.buffer), higher)
"""
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout
        == "0 []\n"
    )


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_keeps_few_modules_at_its_top_level(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 13
