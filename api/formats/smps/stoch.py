"""The stoch file of an SMPS model, as a list of independent distributions."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from dikin.formats.common.tokens import Lines
from dikin.formats.mps.reader import Core
from dikin.formats.smps.records import Record, Slips, sections
from dikin.formats.smps.time import Periods
from dikin.structure.models.program import INFINITE_BOUND
from dikin.structure.stages.program import PROBABILITY_TOLERANCE

KEYWORDS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")
UNREAD_SECTIONS = ("NODES", "DISTRIB", "CHANCE", "ICC", "SIMPLE", "ROBUST", "PLINQUAD")
LAWS = {
    "INDEP": ("DISCRETE", "UNIFORM", "NORMAL"),
    "BLOCKS": ("DISCRETE",),
    "SCENARIOS": ("DISCRETE",),
}
MODES = ("REPLACE", "ADD", "MULTIPLY")
BOUND_SIDES = {"UP": ("upper",), "LO": ("lower",), "FX": ("lower", "upper")}
NONE = -1

OTHER_PERIOD = "the time file has no period {}: the rows and columns show which is meant"


class Target(NamedTuple):
    """A number in the core file. Rows are counted with the N rows."""

    kind: str  # "rhs", "range", "entry", "lower" or "upper"
    row: int
    column: int


@dataclass
class Distribution:
    """Numbers that vary together: a block, all the scenarios, or a single number."""

    name: str
    law: str
    mode: str
    # This maps each number to the line that first names it.
    records: dict[Target, Record] = field(default_factory=dict)
    # An outcome holds only the values that it states. It inherits the rest from its parent.
    outcomes: list[dict[Target, float]] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)  # an index into `outcomes`, or NONE
    probabilities: list[float] = field(default_factory=list)
    # This is the stage that each outcome's line names, or NONE. A scenario branches there.
    stages: list[int] = field(default_factory=list)
    is_tree: bool = False  # whether the outcomes are scenarios
    # These are a uniform distribution's ends, or a normal distribution's mean and variance.
    parameters: tuple[float, float] = (0.0, 0.0)

    def add_outcome(self, probability: float, parent: int = NONE) -> dict[Target, float]:
        self.outcomes.append({})
        self.parents.append(parent)
        self.probabilities.append(probability)
        return self.outcomes[-1]


def read_stoch(core: Core, periods: Periods, lines: Lines) -> list[Distribution]:
    reader = _Reader(core, periods)
    known = {*periods.rows, *periods.columns, *reader.rhs_names, *reader.range_names}
    for keyword, header, body in sections(lines, KEYWORDS + UNREAD_SECTIONS, known):
        if keyword in UNREAD_SECTIONS:
            raise header.error(
                f"section {keyword} cannot be read; the sections are {', '.join(LAWS)}"
            )
        if keyword in LAWS:
            reader.read_section(keyword, header, body)
        elif body:
            raise body[0].unexpected(f"one of the sections {', '.join(LAWS)}")
    reader.slips.warn()
    _check_probabilities(reader.opened.values())
    return [distribution for distribution, _ in reader.opened.values()]


def _check_probabilities(opened: Iterable[tuple[Distribution, Record]]) -> None:
    bad_sums = []
    for distribution, record in opened:
        total = sum(distribution.probabilities)
        if distribution.law == "DISCRETE" and abs(total - 1) > PROBABILITY_TOLERANCE:
            cause = f"the probabilities of {distribution.name} sum to {total:.9g}"
            if total == 0:
                raise record.error(cause)
            bad_sums.append((record, cause))
    if bad_sums:
        record, cause = bad_sums[0]
        record.text.warn(record.position, f"{cause}; they are used as given", len(bad_sums))


def _first_set_name(lines: Lines) -> set[str]:
    return set(lines[lines.count % 2 == 1][:1].field(0).strings())


class _Reader:
    def __init__(self, core: Core, periods: Periods) -> None:
        self.periods = periods
        self.rhs_names = _first_set_name(core.rhs_lines)
        self.range_names = _first_set_name(core.range_lines)
        self.slips = Slips()
        self.opened: dict[object, tuple[Distribution, Record]] = {}
        self.scenarios: dict[str, int] = {}
        self.law = self.mode = ""

    def read_section(self, keyword: str, header: Record, body: list[Record]) -> None:
        options = [word.upper() for word in header.words[1:]]
        unknown = set(options) - {*LAWS[keyword], *MODES}
        if unknown:
            choices = ", ".join(LAWS[keyword] + MODES)
            raise header.error(f"{keyword} {min(unknown)} cannot be read; use {choices}")
        if len(set(options) & set(MODES)) > 1 or len(set(options) - set(MODES)) > 1:
            raise header.unexpected(f"{keyword} with one law and one of {', '.join(MODES)}")
        self.law = next((word for word in options if word not in MODES), "DISCRETE")
        self.mode = next((word for word in options if word in MODES), "REPLACE")
        if keyword == "INDEP":
            for record in body:
                self._read_independent(record)
            return
        code = "BL" if keyword == "BLOCKS" else "SC"
        begin = self._begin_block if keyword == "BLOCKS" else self._begin_scenario
        current = None
        for record in body:
            if record.words[0].upper() == code and not self._is_entry(record):
                current = begin(record)
            elif current is None:
                raise record.unexpected(f"a line that starts with {code}")
            else:
                self._read_values(record, current)

    def _is_entry(self, record: Record) -> bool:
        """Whether the line is a matrix entry of a column that happens to be called BL or SC."""
        words = record.words
        return (
            words[0] in self.periods.columns
            and len(words) in (3, 5)
            and words[1] in self.periods.rows
        )

    def _distribution(self, key: object, name: str, record: Record) -> Distribution:
        new = Distribution(name, self.law, self.mode)
        distribution, _ = self.opened.setdefault(key, (new, record))
        if (distribution.law, distribution.mode) != (self.law, self.mode):
            raise record.error(
                f"{name} was {distribution.law} {distribution.mode} in an earlier section"
            )
        return distribution

    def _read_independent(self, record: Record) -> None:
        at = 3 if self._is_bound(record) else 2
        if len(record.words) < at + 2 or not self._is_period(record, at + 1):
            raise record.unexpected(
                "a column, a row, a value, perhaps a period, and a probability or parameter"
            )
        targets = self._targets(record, at - 1)
        value = record.number(at)
        name = record.phrase(0, at)
        distribution = self._distribution((*targets, self.mode), name, record)
        if self.law == "DISCRETE":
            distribution.add_outcome(record.probability(-1)).update(dict.fromkeys(targets, value))
        elif distribution.records:
            raise record.error(f"{distribution.name} has a second distribution")
        else:
            distribution.parameters = _parameters(self.law, value, record)
        distribution.stages.append(self.periods.names.get(record.phrase(at + 1, -1), NONE))
        distribution.records = dict.fromkeys(targets, record) | distribution.records

    def _is_period(self, record: Record, at: int) -> bool:
        """Whether the words from `at` to the last but one are a period's name, or are none."""
        name = record.phrase(at, -1)
        if name in self.periods.names or not name:
            return True
        self.slips.add(record, OTHER_PERIOD, name)
        # Further words could be a second row and value, unless they include no known row.
        return len(record.words) == at + 2 or not self.periods.rows.keys() & record.words[at:-1]

    def _begin_block(self, record: Record) -> Distribution:
        if len(record.words) < 3 or not self._is_period(record, 2):
            raise record.unexpected("BL, a block's name, its period and a probability")
        block = self._distribution(record.words[1], f"block {record.words[1]!r}", record)
        block.add_outcome(record.probability(-1), 0 if block.outcomes else NONE)
        block.stages.append(self.periods.names.get(record.phrase(2, -1), NONE))
        return block

    def _begin_scenario(self, record: Record) -> Distribution:
        if len(record.words) < 4:
            raise record.unexpected(
                "SC, a scenario's name, its parent, its probability and its period"
            )
        period = record.phrase(4)
        if period and period not in self.periods.names:
            if record.phrase(4, -1) in self.periods.names:
                self.slips.add(record, "the extra field {} is ignored", record.words[-1])
                period = record.phrase(4, -1)
            else:
                self.slips.add(record, OTHER_PERIOD, period)
        name, parent = record.words[1:3]
        tree = self._distribution(None, "the scenarios", record)
        if name in self.scenarios:
            raise record.error(f"the scenario name {name!r} is repeated")
        from_root = parent.strip("'").upper() == "ROOT" and parent not in self.scenarios
        probability = record.probability(3)
        parent_number = NONE if from_root else record.find(2, self.scenarios, "parent")
        tree.add_outcome(probability, parent_number)
        tree.stages.append(self.periods.names.get(period, NONE))
        tree.is_tree = True
        self.scenarios[name] = len(self.scenarios)
        return tree

    def _read_values(self, record: Record, distribution: Distribution) -> None:
        outcome = distribution.outcomes[-1]
        is_bound = self._is_bound(record)
        count = len(record.words)
        if count not in ((4,) if is_bound else (3, 5)):
            raise record.unexpected("a column and one or two pairs of row and value, or a bound")
        for at in range(2 if is_bound else 1, count, 2):
            name = f"{record.words[0]} {record.words[at]}"
            for target in self._targets(record, at):
                value = record.number(at + 1)
                if target in outcome:
                    if outcome[target] != value:
                        raise record.error(f"{name} has two values in one outcome")
                    self.slips.add(record, "{} is repeated in one outcome: it counts once", name)
                distribution.records.setdefault(target, record)
                outcome[target] = value

    def _is_bound(self, record: Record) -> bool:
        words = record.words
        names_entry = (
            words[0] in self.periods.columns and len(words) > 1 and words[1] in self.periods.rows
        )
        return words[0].upper() in BOUND_SIDES and not names_entry

    def _targets(self, record: Record, at: int) -> list[Target]:
        """Return the numbers of the core that the line's first word and its word `at` identify."""
        first = record.words[0]
        columns = self.periods.columns
        if self._is_bound(record):
            return [
                Target(side, NONE, record.find(at, columns, "column"))
                for side in BOUND_SIDES[first.upper()]
            ]
        row = record.find(at, self.periods.rows, "row")
        if first in self.rhs_names and first in columns:
            raise record.error(f"{first!r} names both a column and the right-hand side")
        if first not in columns and (first in self.rhs_names or first.upper() == "RHS"):
            return [Target("rhs", row, NONE)]
        if first not in columns and (first in self.range_names or first.upper() == "RANGES"):
            return [Target("range", row, NONE)]
        return [Target("entry", row, record.find(0, columns, "column"))]


def _parameters(law: str, first: float, record: Record) -> tuple[float, float]:
    second = record.number(-1)
    if not (abs(first) < INFINITE_BOUND and abs(second) < INFINITE_BOUND):
        raise record.error(f"a {law} distribution needs finite parameters")
    if law == "NORMAL" and second < 0:
        raise record.error(f"the variance {record.words[-1]} is negative")
    if law == "UNIFORM" and second < first:
        raise record.error(f"the interval from {first:g} to {second:g} is empty")
    return first, second
