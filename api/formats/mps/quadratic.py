"""The section of an MPS file that holds the Q of a quadratic objective."""

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.conventions import not_linear
from dikin.formats.common.names import NameTable
from dikin.formats.common.quadratic import Products
from dikin.formats.mps.layout import QUADRATIC_SECTIONS, Section
from dikin.formats.mps.records import expected, pair_lines, read_pairs, repeats
from dikin.formats.mps.rows import Rows

# Two mirror entries of QMATRIX may have been rounded differently, by this share of their size.
MIRROR_ERROR = 1e-9


def read_products(sections: dict[str, Section], rows: Rows, columns: NameTable) -> Products | None:
    """QMATRIX holds both triangles. QUADOBJ and QSECTION hold each pair of columns once."""
    given = [keyword for keyword in QUADRATIC_SECTIONS if sections[keyword].body]
    if "QSECTION" in given:
        _check_objective(sections["QSECTION"], rows)
    if len(given) > 1:
        raise sections[given[1]].header.field(0).error(0, f"section {{}} repeats {given[0]}")
    if not given:
        return None
    shape = expected("two columns and a value")
    lines = pair_lines(sections[given[0]].body, columns, shape)
    lines.refuse((lines.count != 3) & (lines.count != 5), shape)
    line, names, second, value = read_pairs(lines, columns, "unknown column {}")
    first = columns.require(lines.field(0), "unknown column {}")[line]
    place = first.astype(np.int64) * len(columns) + second
    names.warn(repeats(place), "this entry of Q in column {} is repeated: the values are summed")
    products = Products(names, first, second, value)
    if given[0] == "QMATRIX":
        _check_symmetric(products, len(columns))
        return products
    mirror = second.astype(np.int64) * len(columns) + first
    names.refuse(
        (first != second) & np.isin(place, mirror),
        f"{given[0]} holds one triangle of Q, but this entry in column {{}} has a mirror image; "
        "the section for both triangles is QMATRIX",
    )
    with np.errstate(over="ignore"):
        return products._replace(value=np.where(first == second, value, 2 * value))


def _check_objective(section: Section, rows: Rows) -> None:
    named = section.header[section.header.count > 1].rest(1)
    if (rows.table.require(named, "unknown row {}") != rows.objective).any():
        raise section.header.rest().error(0, not_linear("a quadratic row"))


def _check_symmetric(products: Products, n: int) -> None:
    names, first, second, value = products
    Q = sp.csr_array((value, (first, second)), shape=(n, n))
    entry = Q[first, second]
    with np.errstate(all="ignore"):
        differs = np.abs(entry - Q[second, first]) > MIRROR_ERROR * np.abs(entry)
    names.refuse(
        differs,
        "QMATRIX holds both triangles of a symmetric Q, but this entry in column {} has no equal "
        "mirror image; the section for one triangle is QUADOBJ",
    )
