"""The iteration log, as plain lines."""

from typing import TextIO

from dikin.solvers.result import Record

HEADER = f"{'iter':>5} {'objective':>17} {'primal':>9} {'dual':>9} {'gap':>9} {'seconds':>8}"


class Log:
    def __init__(self, stream: TextIO) -> None:
        self.stream, self.in_table = stream, False

    def __call__(self, entry: Record | str) -> None:
        if isinstance(entry, str):
            line = entry
        else:
            residuals = " ".join(f"{residual:9.1e}" for residual in entry.residuals)
            line = f"{entry.number:5} {entry.objective:17.9e} {residuals} {entry.seconds:8.2f}"
            line = line if self.in_table else f"{HEADER}\n{line}"
        self.in_table = not isinstance(entry, str)
        print(line, file=self.stream, flush=True)
