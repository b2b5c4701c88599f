"""The facts that `dikin inspect` finds, laid out for a person."""

import math
from collections.abc import Iterator

from rich.console import Console
from rich.filesize import decimal
from rich.table import Table
from rich.text import Text

from dikin.structure.survey import Facts

# A range of this many orders of magnitude draws a warning. The smallest numbers are then below the
# default `tol`, relative to the largest.
WIDE_RANGE = 9
ROW_WORDS = {
    "equal": "equal",
    "upper": "at most",
    "lower": "at least",
    "both": "ranged",
    "free": "free",
}
COLUMN_WORDS = {
    "lower": "bounded below",
    "upper": "bounded above",
    "both": "boxed",
    "equal": "fixed",
    "free": "free",
}

Line = tuple[str, str, str | Text]  # a label, an amount and a remark
Section = tuple[str, list[Line]]


def print_report(facts: Facts) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(justify="right", style="cyan", no_wrap=True)
    table.add_column(overflow="fold")
    for title, lines in _sections(facts):
        table.add_row()
        table.add_row(Text(title, "bold"))
        for name, amount, remark in lines:
            table.add_row(f"  {name}", amount, remark)
    console = Console(markup=False, emoji=False, highlight=False)
    with console.capture() as capture:
        console.print(facts["file"], style="bold", soft_wrap=True)
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def _sections(facts: Facts) -> Iterator[Section]:
    if stages := facts["stages"]:
        yield (
            f"{1 + len(stages['later'])} stages" if "later" in stages else "Two stages",
            _stages(stages),
        )
    yield "Deterministic equivalent" if stages else "Model", _size(facts["size"])
    if facts["quadratic"]:
        yield "Quadratic objective", _quadratic(facts["quadratic"])
    yield "Magnitudes", [_range(name, span) for name, span in facts["ranges"].items()]
    if facts["decomposition"]:
        yield "Block-angular form", _decomposition(facts["decomposition"])
    if facts["crossed_bounds"]:
        yield "Infeasible", [("crossed bounds", "", facts["crossed_bounds"])]
        return
    form = facts["standard_form"]
    remarks = {
        "rows": "after presolve" if form["presolve"] else "without presolve",
        "columns": "slacks included",
    }
    keys = ("rows", "columns", "nonzeros")
    yield "Standard form", [(key, f"{form[key]:,}", remarks.get(key, "")) for key in keys]
    if form["rows"]:
        yield "Its structure", _structure(facts["structure"])
    if facts["factor"]["order"] or form["rows"]:
        title = "Predicted factor, as one LP" if stages else "Predicted factor"
        yield title, _factor(facts["factor"])


def _stages(stages: Facts) -> list[Line]:
    def line(name: str, size: Facts) -> Line:
        shape = f"{size['rows']:,} by {size['columns']:,}"
        nodes = f", in each of {_counted(size['nodes'], 'node')}" if "nodes" in size else ""
        return name, shape, _counted(size["nonzeros"], "nonzero") + nodes

    common = [("scenarios", f"{stages['scenarios']:,}", ""), line("first stage", stages["first"])]
    if "later" in stages:
        return common + [line(f"stage {t}", size) for t, size in enumerate(stages["later"], 1)]
    links = f"{stages['linking_nonzeros']:,}"
    return [
        *common,
        line("each scenario", stages["second"]),
        ("links to the first stage", links, "nonzeros in each scenario"),
    ]


def _size(size: Facts) -> list[Line]:
    def breakdown(counts: Facts, words: dict[str, str]) -> str:
        return ", ".join(f"{counts[side]:,} {word}" for side, word in words.items() if counts[side])

    longest = f"up to {size['longest_row']:,} a row, {size['longest_column']:,} a column"
    return [
        ("objective", size["sense"], ""),
        ("rows", f"{size['rows']:,}", breakdown(size["row_bounds"], ROW_WORDS)),
        ("columns", f"{size['columns']:,}", breakdown(size["column_bounds"], COLUMN_WORDS)),
        ("nonzeros", f"{size['nonzeros']:,}", longest),
    ]


def _quadratic(Q: Facts) -> list[Line]:
    return [
        ("nonzeros of Q", f"{Q['nonzeros']:,}", "in both triangles"),
        ("quadratic columns", f"{Q['columns']:,}", ""),
        ("coupled columns", f"{Q['coupled_columns']:,}", "with entries off the diagonal"),
    ]


def _range(name: str, span: list[float] | None) -> Line:
    name = name.replace("_", " ")
    if span is None:
        return name, "none", ""
    orders = math.log10(span[1]) - math.log10(span[0])
    warning = Text(f"{orders:.0f} orders apart: other units may help", "yellow")
    return name, f"{span[0]:.1e} to {span[1]:.1e}", warning if orders >= WIDE_RANGE else ""


def _decomposition(found: Facts) -> list[Line]:
    return [
        ("blocks", f"{found['blocks']:,}", f"of up to {_counted(found['largest_block'], 'row')}"),
        ("linking rows", f"{found['linking_rows']:,}", ""),
        ("columns in no block", f"{found['master_columns']:,}", ""),
    ]


def _structure(found: Facts) -> list[Line]:
    def line(name: str, key: str, remark: str = "") -> Line:
        return (name, f"{found[key]:,}", remark) if found[key] else (name, "none", "")

    gub_columns = _counted(found["gub_columns"], "column")
    vub_parents = _counted(found["vub_parents"], "parent")
    return [
        line("simple upper bounds", "simple_upper_bounds"),
        line("generalised upper bounds", "gub_rows", f"on {gub_columns}"),
        line("variable upper bounds", "vub_rows", f"under {vub_parents}"),
        line("network rows", "network_rows", f"in {_counted(found['networks'], 'network')}"),
        line("dense columns", "dense_columns"),
        line("independent blocks", "blocks"),
    ]


def _factor(factor: Facts) -> list[Line]:
    order = factor["order"]
    nonzeros = factor["nonzeros"]
    dense = factor["dense_columns"]
    bound_rows = factor["implicit_rows"]
    set_aside = f"{_counted(dense, 'dense column')} set aside" if dense else ""
    kept_out = f"{_counted(bound_rows, 'bound row')} kept out" if bound_rows else ""
    density = f"{2 * nonzeros / (order * (order + 1)):.2%} of a triangle" if order else ""
    return [
        ("linear solver", factor["linear_solver"], set_aside),
        ("ordering", factor["ordering"], ""),
        ("order", f"{order:,}", kept_out),
        ("nonzeros", f"{nonzeros:,}", density),
        ("flops", f"{factor['flops']:.1e}", "for each factorisation"),
        ("memory", decimal(factor["least_bytes"]), "at least"),
    ]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
