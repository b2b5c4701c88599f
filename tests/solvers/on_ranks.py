"""Checks that test_mpi.py runs on every rank. A failed one aborts the job."""

import io
import signal
import time
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import dikin
from dikin.commands.mpi import gather_result
from dikin.kernels.blocks.ranks import Ranks
from tests import two_stage
from tests.programs import assert_infeasible, assert_optimal, assert_unbounded
from tests.solvers.test_two_stage_routes import reducible

comm = MPI.COMM_WORLD
LAST = comm.rank == comm.size - 1


class Counting:
    """A communicator that counts the bytes that it and its copies send."""

    bytes = 0

    def __init__(self, inner=comm):
        self.inner = inner

    def Dup(self):
        return Counting(self.inner.Dup())

    def Isend(self, values, rank):
        Counting.bytes += values.nbytes
        return self.inner.Isend(values, rank)

    def __getattr__(self, name):
        return getattr(self.inner, name)


def solve(program, **options):
    """The whole result on all ranks, which must agree on what is global."""
    result = dikin.solve(program, comm=comm, threads=1, **options)
    shared = (
        result.status,
        result.message,
        result.objective,
        result.iterations,
        result.x[: len(program.first.c)].tolist(),
    )
    assert comm.allgather(shared) == [shared] * comm.size
    return comm.bcast(gather_result(program, replace(result, info=None), Ranks(comm)))


def optima_and_rays():
    for backend in ("block-cholesky", "block-qr", "auto"):
        for count, first in ((1, (0, 5)), (2, (4, 7)), (11, (4, 7))):
            data, optimum = two_stage.planted(count, count, first)
            for method in ("primal-dual", "dual-affine", "projective"):
                assert_optimal(
                    data.equivalent(),
                    solve(data.program(), method=method, linear_solver=backend),
                    optimum,
                )
        for make, check in (
            (two_stage.infeasible, assert_infeasible),
            (two_stage.unbounded, assert_unbounded),
        ):
            data = make(0, count=2)
            check(data.equivalent(), solve(data.program(), linear_solver=backend))


def a_rank_builds_only_its_own_scenarios():
    (data, _) = two_stage.planted(0)
    built = []
    log = io.StringIO()
    program = data.program(lambda k: built.append(k) or data.scenario(k))
    result = dikin.solve(program, comm=comm, verbose=log)
    assert built == list(result.scenarios)
    assert sum(comm.allgather(built), []) == list(range(11))  # noqa: RUF017
    assert program.split(result)[1].x.shape == (len(built), 9)
    assert bool(log.getvalue()) == (comm.rank == 0)


def traffic_does_not_grow_with_the_scenarios():
    def bytes_of_an_iteration(count, backend):
        counting = Counting()
        marks = []
        program = two_stage.planted(0, count)[0].program()
        options = {
            "method": dikin.solvers.PrimalDual(correctors=0),
            "linear_solver": backend,
            "max_iter": 3,
        }
        dikin.solve(
            program, comm=counting, callback=lambda _: marks.append(counting.bytes), **options
        )
        return min(np.diff(marks))

    for backend in ("block-cholesky", "block-qr"):
        assert bytes_of_an_iteration(320, backend) <= 1.5 * bytes_of_an_iteration(10, backend)


def long_vectors_are_collected_in_pieces():
    data, optimum = two_stage.planted(0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dikin.kernels.blocks.rank_tree.LONGEST_MESSAGE", 7)
        assert_optimal(data.equivalent(), solve(data.program(), linear_solver="block-qr"), optimum)


def presolve_agrees_on_what_any_rank_varies():
    program = reducible()
    whole = {
        "row_lower": program.to_lp().row_lower[2:].reshape(3, 4),
        "T": [[-1.0], [-1.0], [-2.0]],
    }
    parts = program.first, program.second, program.T, program.probabilities
    program = dikin.TwoStageProgram(*parts, lambda k: {name: v[k] for name, v in whole.items()})
    lp = program.to_lp()
    assert_optimal(lp, solve(program, linear_solver="block-cholesky"), dikin.solve(lp).objective)


def a_ctrl_c_on_one_rank_gives_all_the_best_iterate():
    def press(iteration):
        if LAST and iteration.number == 3:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as interrupt:
        dikin.solve(two_stage.planted(0)[0].program(), comm=comm, callback=press)
    result = interrupt.value.result
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert comm.allgather(result.objective) == [result.objective] * comm.size


def all_stop_when_one_does():
    data, _ = two_stage.planted(0)
    assert (
        solve(data.program(), callback=(lambda i: i.number == 2) if LAST else None).status
        == "interrupted"
    )
    assert (
        solve(data.program(), time_limit=0.2, callback=lambda _: time.sleep(0.3 * LAST)).status
        == "time_limit"
    )
    data.scenarios["lower"][-1, 0] = 1
    data.scenarios["upper"][-1, 0] = 0
    assert "column 0 of scenario 10" in solve(data.program()).message


def an_error_on_one_rank_is_raised_on_all():
    data, optimum = two_stage.planted(0)
    with pytest.raises(ZeroDivisionError):
        solve(data.program(lambda k: {"c": 1 / (10 - k)}))
    with pytest.raises(KeyError, match="third"):
        solve(data.program(), callback=lambda i: LAST and i.number == 3 and {}["third"])
    with pytest.raises(ValueError, match="tol must be"):
        solve(data.program(), tol=-1 if LAST else 1e-8)
    if comm.size > 1:
        with pytest.raises(ValueError, match="the same program"):
            solve(two_stage.planted(0, 5 + LAST)[0].program())
        with pytest.raises(RuntimeError, match="out of step"):
            solve(data.program(), max_iter=2 if LAST else None)
    assert solve(data.program()).objective == pytest.approx(optimum)


optima_and_rays()
a_rank_builds_only_its_own_scenarios()
traffic_does_not_grow_with_the_scenarios()
long_vectors_are_collected_in_pieces()
presolve_agrees_on_what_any_rank_varies()
a_ctrl_c_on_one_rank_gives_all_the_best_iterate()
all_stop_when_one_does()
an_error_on_one_rank_is_raised_on_all()
print("passed")
