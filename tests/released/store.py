"""What a user might store. Run this with a release installed, to make that release's folder:

python tests/released/store.py tests/released/0.2.0
"""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import dikin
from dikin import kernels, solvers
from dikin.cli import main
from dikin.solvers.core.method import Method

SMPS = {
    "cor": """NAME SHOP
ROWS
 N COST
 L STOCK
 L SUPPLY
 L DEMAND
COLUMNS
 BUY COST 2 STOCK 1
 BUY SUPPLY -1
 SELL COST -5 SUPPLY 1
 SELL DEMAND 1
RHS
 RHS STOCK 100 DEMAND 10
ENDATA
""",
    "tim": "TIME SHOP\nPERIODS\n BUY STOCK ONE\n SELL SUPPLY TWO\nENDATA\n",
    "sto": "STOCH SHOP\nINDEP DISCRETE\n RHS DEMAND 10 0.5\n RHS DEMAND 30 0.5\nENDATA\n",
}


def model():
    """Its optimum is 36, at (2, 6)."""
    A = [[1, 0], [0, 2], [3, 2]]
    names = {"row_names": ["a", "b", "c"], "column_names": ["doors", "windows"]}
    return dikin.LinearProgram([3, 5], A, row_upper=[4, 12, 18], maximize=True, **names)


def shop(**options):
    """Its optimum is −40, by buying 30."""
    with tempfile.TemporaryDirectory() as folder:
        for suffix, text in SMPS.items():
            Path(folder, f"shop.{suffix}").write_text(text)
        return dikin.read_smps(Path(folder, "shop.cor"), **options)


def outside_the_disc(x):
    norm = np.linalg.norm(x)
    return (x / norm, 1.0) if norm > 1 else None


def used_solver(method):
    solver = dikin.Solver(model(), method=method)
    solver.solve()
    return solver


def objects():
    lp = model()
    vertex = dikin.solve(lp, method="simplex", presolve=False)
    stage = dikin.LinearProgram([1], [[1]], row_lower=1)
    needs = {"row_lower": [[3], [5]]}
    master = dikin.LinearProgram([1, 1], np.eye(2), row_lower=2)
    qp = dikin.QuadraticProgram(np.eye(2), [0, 0], [[1, 1]], row_lower=2)
    three_stages = dikin.MultiStageProgram(
        [stage] * 3, [[[0]]] * 2, conditional_probabilities=[[0.5, 0.5]] * 2, outcomes=[needs] * 2
    )
    classes = [getattr(solvers, name) for name in solvers.__all__ if name[0].isupper()]
    classes = [kind for kind in classes if issubclass(kind, Method)]
    classes += [kernels.PCG, kernels.SMW, kernels.Augmented, kernels.RankOne]
    return {
        "lp": lp,
        "interior": dikin.solve(lp, presolve=False),
        "vertex": vertex,
        "infeasible": dikin.solve(lp.replace(lower=[4, 6])),
        "ranging": dikin.ranging(lp, vertex),
        "parametric": dikin.parametric(lp, c=[1, 0]),
        "generated": solvers.column_generation(master, lambda y: [(1, [1, 1])]),
        "minimum": solvers.Ellipsoid().minimize([3, 4], outside_the_disc, radius=2),
        "two stages": dikin.TwoStageProgram(stage, stage, [[0]], [0.5, 0.5], needs),
        "smps": shop(),
        "sampled": shop(scenarios=4),
        "split": shop().split(dikin.solve(shop())),
        "pcg": kernels.pcg([[2.0]], [4.0]),
        "parameters": [kind() for kind in classes],
        "errors": [dikin.FormatError("a.mps", 3, "why"), kernels.FactorizationError("no", 2)],
        "qp": qp,
        "qp result": dikin.solve(qp),
        "three stages": three_stages,
        "three stages split": three_stages.split(dikin.solve(three_stages)),
        "solvers": [used_solver(method) for method in ("dual-simplex", "primal-dual")],
    }


if __name__ == "__main__":
    target = Path(sys.argv[1])
    (target / "objects.pickle").write_bytes(pickle.dumps(objects()))
    dikin.write(model(), target / "model.lp")
    for name in ("solution.json", "solution.csv"):
        path = str(target / "model.lp")
        main(["solve", path, "--quiet", "--crossover", "--solution", str(target / name)])
