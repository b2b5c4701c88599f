"""The six methods of the papers, and the linear solvers on facility location."""

from functools import cache

import dikin
from tools import facility_location, generate

from .support import QUICK, suite

METHODS = [
    "projective",
    "dual-affine",
    "primal-affine",
    "angular",
    "path-following",
    "potential-reduction",
]


@cache
def staircase():
    return generate.staircase(2_000 if QUICK else 20_000).lp


@cache
def facilities():
    return facility_location.facility_location(*((10, 60) if QUICK else (30, 200)))


def solved(lp, **options):
    result = dikin.solve(lp, **options)
    assert result.status == "optimal", result.message
    return result


@suite(generate)
class Papers:
    params = (METHODS,)
    param_names = ("method",)

    def setup(self, method):
        self.lp = staircase()

    def time_solve(self, method):
        solved(self.lp, method=method)

    def track_iterations(self, method):
        return solved(self.lp, method=method).iterations

    track_iterations.unit = "iterations"


@suite(facility_location)
class FacilityLocation:
    params = (["auto", "smw", "implicit-rows"],)
    param_names = ("linear_solver",)

    def setup(self, linear_solver):
        self.lp = facilities()
        try:
            dikin.solve(self.lp, linear_solver=linear_solver, time_limit=0)
        except ValueError as error:
            raise NotImplementedError(f"this commit has no {linear_solver}") from error

    def time_solve(self, linear_solver):
        solved(self.lp, linear_solver=linear_solver)

    def track_iterations(self, linear_solver):
        return solved(self.lp, linear_solver=linear_solver).iterations

    track_iterations.unit = "iterations"
