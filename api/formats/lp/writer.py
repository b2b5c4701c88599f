"""The writer of the CPLEX LP format."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.quadratic import upper_triangle
from dikin.formats.common.spelling import (
    BATCH,
    NO_BOUND,
    check_names,
    differs,
    names_or_numbers,
    spell,
    unused,
)
from dikin.formats.lp.dialect import HEADER, UPPER, escape
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.quadratic_program import ConvexProgram

# The strictest readers take 255 characters. A line is longer than this only if a single term is.
LINE_WIDTH = 250
# This is the width of the longest number, with a space on each side.
NUMBER_WIDTH = 26


def write_lp(lp: ConvexProgram, warnings: list[str]) -> Iterator[str]:
    """Yield the text of the file, piece by piece.

    A name that the format cannot hold raises a ValueError. Warnings are appended to `warnings`.
    """
    rows, columns = names_or_numbers(lp.row_names, lp.column_names, lp.A.shape)
    rows = _escaped(rows, "row_names", warnings)
    columns = _escaped(columns, "column_names", warnings)
    n = len(columns)
    yield f"{HEADER}\n{'Maximize' if lp.maximize else 'Minimize'}\n"
    # Zero costs are written too, so that the objective fixes the order of the columns.
    costs = sp.csr_array((lp.c, np.arange(n), [0, n]), shape=(1, n))
    constant = f"\n {spell(np.array([lp.offset]), '+')[0]}" if differs(lp.offset, 0.0) else ""
    yield from _statements([unused("obj", set(rows))], costs, [constant], columns)
    if (Q := upper_triangle(lp)) is not None:
        yield from _products(Q, columns)
    yield "Subject To\n"
    yield from _statements(*_rows(lp, rows), columns)
    yield "Bounds\n"
    yield from _bounds(lp, columns)
    yield "End\n"


def _escaped(names: Sequence[str], argument: str, warnings: list[str]) -> list[str]:
    check_names(names, argument)
    written = [escape(name) for name in names]
    if changed := [k for k, name in enumerate(names) if written[k] != name]:
        warnings.append(
            f"the LP format cannot hold {len(changed):,} of the {argument}, "
            f"so {names[changed[0]]!r} is written as {written[changed[0]]!r}. "
            "dikin reads the original back, but other solvers do not"
        )
    return written


def _rows(lp: ConvexProgram, names: list[str]) -> tuple[list[str], sp.csr_array, list[str]]:
    """The label, sum and right-hand side of each row of the file. A ranged row is there twice."""
    lower = lp.row_lower
    upper = lp.row_upper
    equal = ~differs(lower, upper)
    row = np.repeat(np.arange(len(names)), 1 + (np.isfinite(lower) & np.isfinite(upper) & ~equal))
    is_second = np.diff(row, prepend=-1) == 0
    is_upper = is_second | (np.isinf(lower) & np.isfinite(upper))[row]
    relations = np.select([equal[row], is_upper], ["=", "<="], ">=").tolist()
    values = spell(np.where(is_upper, upper[row], np.maximum(lower[row], -NO_BOUND)))
    labels = [
        names[i] + UPPER * second
        for i, second in zip(row.tolist(), is_second.tolist(), strict=True)
    ]
    endings = [f" {relation} {value}" for relation, value in zip(relations, values, strict=True)]
    return labels, lp.A.tocsr()[row], endings


def _statements(
    labels: list[str], sums: sp.csr_array, endings: list[str], columns: list[str]
) -> Iterator[str]:
    terms = _terms(sums, columns)
    for label, count, ending in zip(labels, np.diff(sums.indptr).tolist(), endings, strict=True):
        line = f" {label}:"
        for _ in range(count):
            term = next(terms)
            if len(line) + len(term) + NUMBER_WIDTH > LINE_WIDTH:  # the ending must fit too
                yield line + "\n"
                line = " "
            line += term
        yield line + ending + "\n"


def _terms(sums: sp.csr_array, columns: list[str]) -> Iterator[str]:
    for start in range(0, sums.nnz, BATCH):
        values = sums.data[start : start + BATCH]
        indices = sums.indices[start : start + BATCH]
        yield from [
            f" {value} {columns[j]}"
            for value, j in zip(spell(values, "+"), indices.tolist(), strict=True)
        ]


def _products(Q: sp.coo_array, columns: list[str]) -> Iterator[str]:
    """Yield xᵀQx from Q's upper triangle, with a term on each line."""
    yield " + [\n"
    values = np.where(Q.row == Q.col, Q.data, 2 * Q.data)
    for start in range(0, Q.nnz, BATCH):
        batch = slice(start, start + BATCH)
        terms = zip(
            spell(values[batch], "+"), Q.row[batch].tolist(), Q.col[batch].tolist(), strict=True
        )
        yield "".join(
            f" {value} {columns[i]} {'^2' if i == j else '* ' + columns[j]}\n"
            for value, i, j in terms
        )
    yield " ] / 2\n"


def _bounds(lp: ConvexProgram, columns: list[str]) -> Iterator[str]:
    """Yield the lines of the Bounds section.

    A column with an upper bound gets both bounds, because solvers disagree on what a negative
    upper bound means alone.
    """
    at = np.flatnonzero(differs(lp.lower, 0.0) | np.isfinite(lp.upper))
    lower: Floats = lp.lower[at]
    for j, least, most in zip(at.tolist(), spell(lower), spell(lp.upper[at]), strict=True):
        if most == "inf":
            yield f" {columns[j]} free\n" if least == "-inf" else f" {columns[j]} >= {least}\n"
        elif least == most:
            yield f" {columns[j]} = {most}\n"
        else:
            yield f" {least} <= {columns[j]} <= {most}\n"
