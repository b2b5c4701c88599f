"""Whatever is in public_interface.txt has been promised, so no line of it may change or go.

A signature that gains optional arguments gets a new line, and its old one stays.
"""

import argparse
import dataclasses
import inspect
from enum import Enum
from importlib import import_module
from pathlib import Path

import pytest

import dikin
from dikin.cli import COMMANDS

PINNED = Path(__file__).with_name("public_interface.txt")
PACKAGES = (
    "",
    ".kernels",
    ".kernels.jit",
    ".solvers",
    ".structure",
    ".adapters.cholmod",
    ".adapters.cvxpy",
    ".adapters.linopy",
    ".adapters.pulp",
    ".adapters.pyomo",
    ".adapters.pyomo_linear",
    ".adapters.qdldl",
    ".adapters.qtqp",
)


def _signature(function):
    signature = inspect.signature(getattr(function, "py_func", function))
    bare = [
        parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()
    ]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _members(name, kind):
    if issubclass(kind, Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
        return
    own = [base for base in kind.__mro__ if base.__module__.startswith("dikin")]
    if any("__init__" in vars(base) for base in own):
        yield name + _signature(kind)
    else:
        yield name
    # A method class is public for its parameters, and an adapter for what its library defines.
    if dataclasses.is_dataclass(kind) or ".adapters." in name:
        return
    for member in sorted(
        {member for base in own for member in vars(base) if not member.startswith("_")}
    ):
        value = inspect.getattr_static(kind, member)
        yield f"{name}.{member}" + (_signature(value) if inspect.isfunction(value) else "")


def _returned():
    """What a program may read from the objects that it is handed, whose classes have no public
    name.
    """
    lp = dikin.LinearProgram([1, 2], [[1, 1]], row_lower=1)
    result = dikin.solve(lp, presolve=False, crossover=True, callback=(iterations := []).append)
    program = dikin.TwoStageProgram(lp, lp, [[0, 0]], [1.0], {})
    objects = {
        "LinearProgram": lp,
        "TwoStageProgram": program,
        "TwoStageProgram.split()[k]": program.split(dikin.solve(program.to_lp()))[0],
        "Result.basis": result.basis,
        "Result.history[k]": result.history[0],
        "Result.info": result.info,
        "Result.residuals": result.residuals,
        "callback's argument": iterations[0],
        "ranging()": dikin.ranging(lp, result),
        "parametric()": dikin.parametric(lp, c=[1, 0]),
        "pcg()": dikin.kernels.pcg([[1.0]], [1.0]),
        "Ellipsoid.minimize()": dikin.solvers.Ellipsoid().minimize(
            [1, 1], lambda _: None, radius=1, max_iter=0
        ),
    }
    for label, value in objects.items():
        names = (name for name in dir(value) if not name.startswith("_") and name not in dir(tuple))
        yield f"{label} has {', '.join(names)}"


def _flags():
    for name, command in COMMANDS.items():
        command.add_arguments(parser := argparse.ArgumentParser(add_help=False))
        yield from (
            f"dikin {name} {flag}"
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        )


def interface():
    for package in PACKAGES:
        module = import_module(f"dikin{package}")
        for name in module.__all__:
            value = getattr(module, name)
            name = f"dikin{package}.{name}"
            if inspect.isclass(value):
                yield from _members(name, value)
            else:
                yield name + ("" if inspect.ismodule(value) else _signature(value))
    yield "dikin.solvers.Ellipsoid.minimize" + _signature(
        import_module("dikin.solvers").Ellipsoid.minimize
    )
    yield from _returned()
    yield from _flags()


def _extends(new, old):
    """Whether every use of what the old line promised still works."""
    if " has " in old:
        label, names = old.split(" has ")
        return new.startswith(f"{label} has ") and set(names.split(", ")) <= set(
            new.split(" has ")[1].split(", ")
        )
    name, bracket, _ = old.partition("(")
    if not bracket or not new.startswith(name + "("):
        return new == old
    before = _parameters(old)
    now = _parameters(new)
    positional = [p.name for p in before.values() if p.kind < p.VAR_POSITIONAL]
    kept = all(
        p.name in now and now[p.name].kind == p.kind and p.default in (p.empty, now[p.name].default)
        for p in before.values()
    )
    optional = all(p.default is not p.empty for p in now.values() if p.name not in before)
    return kept and optional and list(now)[: len(positional)] == positional


def _parameters(line):
    names = {"inf": float("inf")}
    exec(f"def function({line.partition('(')[2]}: pass", names)
    return inspect.signature(names["function"]).parameters


def test_everything_public_is_pinned():
    pinned = PINNED.read_text(encoding="utf-8").splitlines()
    assert [line for line in interface() if line not in pinned] == []


def test_everything_pinned_still_holds():
    present = list(interface())
    pinned = PINNED.read_text(encoding="utf-8").splitlines()
    assert [old for old in pinned if not any(_extends(new, old) for new in present)] == []


@pytest.mark.parametrize(
    ("new", "holds"),
    [
        ("f(a, b=1, c=2, *, d=3)", True),
        ("f(a=0, b=1)", True),
        ("f(a, b=2)", False),
        ("f(a, c=2, b=1)", False),
        ("f(a, b=1, *, c)", False),
        ("f(a, *, b=1)", False),
        ("f(a)", False),
    ],
)
def test_a_signature_may_only_gain_optional_arguments(new, holds):
    assert _extends(new, "f(a, b=1)") == holds
