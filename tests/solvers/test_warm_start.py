import numpy as np
import pytest

import dikin
from dikin.kernels.blocks.ranks import Ranks
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.stages.original import StagedOriginal
from tests import two_stage
from tests.programs import assert_infeasible, assert_optimal, infeasible, planted


def _stated(kind, seed):
    if kind == "stages":
        program = two_stage.planted(seed)[0].program()
        return program, StagedOriginal(program, 1, Ranks())
    lp = planted(seed)[0]
    return lp, OriginalLP(lp, 1)


@pytest.mark.parametrize("kind", ["plain", "presolved", "stages"])
@pytest.mark.parametrize("seed", range(6))
def test_an_optimum_maps_to_an_optimum_of_the_standard_form(kind, seed):
    model, original = _stated(kind, seed)
    result = dikin.solve(model, tol=1e-10)
    reformulation = original.reformulate(kind == "presolved")
    x, y = reformulation.standard_point(result.x, result.y)
    form = reformulation.form
    np.testing.assert_allclose(form.matvec(x), form.b, atol=1e-6)
    assert original.residuals(*original.within_bounds(*reformulation.point(x, y))).worst < 1e-6


@pytest.mark.parametrize("maximize", [False, True])
def test_a_warm_start_saves_iterations_after_a_small_change(maximize):
    cold = warm = 0
    for seed in range(10):
        lp = planted(seed, 60, 90, 0.1, maximize)[0]
        lp = lp.replace(lower=lp.lower.clip(min=-50), upper=lp.upper.clip(max=50))
        changed = lp.replace(c=lp.c * np.random.default_rng(seed).uniform(0.999, 1.001, 90))
        afresh = dikin.solve(changed)
        resumed = dikin.solve(changed, warm_start=dikin.solve(lp))
        assert_optimal(changed, resumed, afresh.objective)
        cold = cold + afresh.iterations
        warm = warm + resumed.iterations
    assert warm < 0.85 * cold


def test_a_two_stage_program_resumes_from_its_own_optimum():
    data, optimum = two_stage.planted(0)
    first = dikin.solve(data.program(), linear_solver="block-cholesky")
    again = dikin.solve(data.program(), linear_solver="block-cholesky", warm_start=first)
    assert (again.status, again.objective) == ("optimal", pytest.approx(optimum))
    assert again.iterations < first.iterations / 2


@pytest.mark.parametrize("seed", range(8))
def test_the_result_of_an_unrelated_model_does_no_harm(seed):
    (lp, optimum) = planted(seed, 21, 30)
    other = dikin.solve(planted(seed + 50, 21, 30)[0])
    assert_optimal(lp, dikin.solve(lp, warm_start=other), optimum)
    assert_infeasible(infeasible(seed), dikin.solve(infeasible(seed), warm_start=other))


def test_a_warm_start_that_cannot_be_used_is_refused():
    lp = planted(0)[0]
    earlier = dikin.solve(lp)
    with pytest.raises(ValueError, match="20 rows and 30 columns, but this one has 5 rows"):
        dikin.solve(planted(0, 5, 9)[0], warm_start=earlier)
    with pytest.raises(ValueError, match="takes no warm_start"):
        dikin.solve(lp, method="projective", warm_start=earlier)
    with pytest.raises(TypeError, match="warm_start must be"):
        dikin.solve(lp, warm_start=earlier.x)
