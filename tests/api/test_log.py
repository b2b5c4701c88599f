import io
import re
import sys

import pytest

import dikin
from tests.programs import planted

LP = planted(0)[0]
COLOUR = re.compile(r"\x1b\[[0-9;]*(3[0-9]|9[0-7])(;[0-9]+)*m")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")


def rows(text):
    return [int(number) for number in re.findall(r"(\d+) +-?\d\.\d{9}e", text)]


def test_a_pipe_gets_plain_lines_whatever_the_environment_asks(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    result = dikin.solve(LP, verbose=(pipe := io.StringIO()))
    assert rows(pipe.getvalue()) == list(range(1, result.iterations + 1))
    assert not re.search("[\x1b\r]", pipe.getvalue())


def test_a_terminal_gets_the_same_rows_and_a_live_line():
    result = dikin.solve(LP, verbose=(terminal := Terminal()))
    assert rows(terminal.getvalue()) == list(range(1, result.iterations + 1))
    assert f"Iteration {result.iterations}" in terminal.getvalue()
    assert COLOUR.search(terminal.getvalue())


def test_no_color_keeps_the_live_line_but_not_its_colours(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    dikin.solve(LP, verbose=(terminal := Terminal()))
    assert "Iteration" in terminal.getvalue()
    assert not COLOUR.search(terminal.getvalue())


def test_an_error_gives_back_the_cursor_and_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    with pytest.raises(ZeroDivisionError):
        dikin.solve(LP, verbose=True, callback=lambda _: 1 / 0)
    assert sys.stdout is terminal
    assert terminal.getvalue().rindex("\x1b[?25h") > terminal.getvalue().rindex("\x1b[?25l")


def test_the_reprs_are_one_readable_line():
    result = dikin.solve(LP, presolve=False)
    assert repr(LP) == f"<LinearProgram: minimize, 20 rows, 30 columns, {LP.A.nnz} nonzeros>"
    assert repr(result).startswith(
        f"<Result: optimal, objective {result.objective:.10g}, {result.iterations} iterations"
    )
    assert repr(result.info).startswith(
        f"<Info: cholesky, order {result.info.order}, {result.info.nonzeros} nonzeros"
    )
