"""When bound rows are kept out of the factor, and that solves are right when they are."""

import numpy as np
import pytest

import dikin
from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.backends.system import System
from dikin.solvers.choices import INTERIOR_METHODS
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.special.bound_row_selection import Explicit, Implicit, plan_bound_rows
from tests.public_sets import optima
from tools.bound_models import gub, vub
from tools.generate import staircase

GENERAL = 40
GAINING = {
    "gub": lambda: gub(12_000, 2, general=GENERAL),
    "vub": lambda: vub(3_000, 100, general=GENERAL),
}


def standard_form(lp):
    return OriginalLP(lp, 1).reformulate(presolved=True).form


@pytest.mark.parametrize("kind", GAINING)
def test_by_default_only_the_general_rows_are_factored(kind):
    lp, optimum = GAINING[kind]()
    result = dikin.solve(lp)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    assert result.info.order == GENERAL
    assert (
        f"{lp.A.shape[0] - GENERAL:,} bound rows are kept out of the factor" in result.info.reason
    )


@pytest.mark.parametrize("kind", GAINING)
def test_projections_equal_the_explicit_ones(kind):
    form = standard_form(GAINING[kind]().lp)
    random = np.random.default_rng(0)
    d = 10 ** random.uniform(-2, 2, len(form.c))
    v = random.standard_normal(len(form.c))
    implicit, explicit = (System(form.backend(choice)) for choice in (CHOICES["auto"], Explicit()))
    implicit.factor(d)
    explicit.factor(d)
    assert implicit.backend.info.order < len(form.b) <= explicit.backend.info.order
    assert np.abs(implicit.project(v) - explicit.project(v)).max() < 1e-10


@pytest.mark.parametrize("name", ["cholesky", "augmented"])
def test_a_named_linear_solver_gets_every_row(name):
    lp = GAINING["vub"]().lp
    info = dikin.solve(lp, linear_solver=name, max_iter=1).info
    assert info.method == name
    assert info.order >= lp.A.shape[0]


@pytest.mark.parametrize(
    "model",
    [
        lambda: vub(500, 100, general=GENERAL),
        lambda: vub(12_000, 2, general=GENERAL),
        lambda: vub(12_000, 2_000, general=GENERAL),
        lambda: vub(12_000, 400, general=GENERAL),
        lambda: gub(12_000, 8, general=GENERAL),
        lambda: staircase(40_000),
    ],
    ids=["small", "small families", "huge families", "large families", "long rows", "no bounds"],
)
def test_rows_that_would_gain_nothing_stay_in_the_factor(model):
    assert plan_bound_rows(standard_form(model().lp).operator) is None


@pytest.mark.parametrize("method", INTERIOR_METHODS)
@pytest.mark.parametrize("model", [gub, vub])
def test_every_method_works_on_implicit_rows(model, method):
    lp, optimum = model(60, 5, entries=2, general=8)
    result = dikin.solve(lp, method=method, linear_solver=Implicit(CHOICES["auto"]), presolve=False)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.info.order == 8


@pytest.mark.parametrize("name", ["afiro", "sctap1", "ship04s", "degen2", "modszk1", "stocfor2"])
def test_real_models_are_solved_with_their_bound_rows_forced_out(name):
    path, optimum = next(
        item for item in optima("netlib").items() if item[0].name == f"{name}.mps.gz"
    )
    lp = dikin.read(path)
    result = dikin.solve(lp, linear_solver=Implicit(CHOICES["auto"]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(optimum), rel=1e-6)
    assert result.info.order < len(standard_form(lp).b)
