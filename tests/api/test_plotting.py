import math

import pytest

import dikin
from examples import study_projective

LP, START = study_projective.boxed_program(8, 20)


def lines(figure):
    return {line.get_label(): list(line.get_ydata()) for line in figure.axes[0].get_lines()}


@pytest.fixture(scope="module")
def results():
    return [dikin.solve(LP, method=method) for method in ("projective", "primal-dual")]


def test_each_result_that_has_the_quantity_gets_a_line(results):
    potentials = [record.details["potential"] for record in results[0].history]
    assert lines(dikin.plot(results, "potential")) == {"result 0": potentials}
    figure = dikin.plot(dict(zip("ab", results, strict=True)), "gap")
    assert lines(figure)["b"] == [record.residuals.gap for record in results[1].history]
    assert figure.axes[0].get_yscale() == "log"


def test_a_missing_bound_is_left_out_of_its_line(results):
    drawn = lines(dikin.plot(results[0], ["objective", "bound"]))["bound"]
    assert [None if math.isnan(v) else v for v in drawn] == [r.bound for r in results[0].history]


def test_bad_arguments_are_named(results):
    with pytest.raises(ValueError, match=r"no result has the quantity 'mu'; they have .*potential"):
        dikin.plot(results[0], "mu")
    with pytest.raises(TypeError, match="result 1 must be a Result, not LinearProgram"):
        dikin.plot([results[0], LP])
    with pytest.raises(ValueError, match="empty"):
        dikin.plot([])


def test_the_figures_of_the_docs_show_what_their_text_says(tmp_path):
    given = study_projective.boxed_program()
    potentials, bounds, lazy = (lines(figure(*given)) for figure in study_projective.FIGURES)
    assert all(values == sorted(values, reverse=True) for values in potentials.values())
    assert len(potentials["projective, with z′"]) < len(potentials["projective"])
    rows = zip(bounds["z"], bounds["z_improved"], bounds["objective"], strict=True)
    assert all(z <= improved < objective for z, improved, objective in rows)
    totals = [values[-1] for values in lazy.values()]
    assert totals == sorted(totals, reverse=True)
    assert totals[0] < 100 * 120 / 4
