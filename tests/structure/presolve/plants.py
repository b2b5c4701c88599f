"""Random models in which the structure of each presolve rule is planted."""

import numpy as np

from tests.structure.presolve.checks import INF, model_of


class Draft:
    """A model that grows around a feasible point x and multipliers y that prove it bounded."""

    def __init__(self, rng):
        self.rng = rng
        self.A = np.zeros((0, 0))
        self.x = []
        self.y = []
        self.c = []
        self.bounds = []
        self.row_bounds = []
        for _ in range(6):
            self.add_column([])
        for _ in range(5):
            self.add_row(self.some_columns(4))

    def some_columns(self, count):
        return self.rng.choice(len(self.x), count, replace=False)

    def some_rows(self, count):
        return self.rng.choice(len(self.y), count, replace=False)

    def entries(self, length, places):
        line = np.zeros(length)
        line[places] = self.rng.choice([-3, -1, -0.7, 0.1, 1, 2], len(places))
        return line

    def room(self):
        """Distances to a lower and an upper bound, and a multiplier whose sign they allow."""
        below, above = self.rng.choice([0, 1, 2.3, INF], 2, p=[0.2, 0.15, 0.15, 0.5])
        return below, above, self.rng.choice([0, 1.1 * (below < INF), -2.0 * (above < INF)])

    def add_row(self, columns, room=None, a=None):
        below, above, y = room or self.room()
        a = self.entries(len(self.x), columns) if a is None else a
        self.A = np.vstack([self.A, a])
        self.c = list(self.c + y * a)
        self.y.append(y)
        self.row_bounds.append([a @ self.x - below, a @ self.x + above])

    def add_column(self, rows, room=None, a=None):
        below, above, z = room or self.room()
        a = self.entries(len(self.y), rows) if a is None else a
        x = self.rng.choice([0, 1, -2.1])
        self.A = np.column_stack([self.A, a])
        self.row_bounds = [
            np.add(bounds, entry * x) for bounds, entry in zip(self.row_bounds, a, strict=True)
        ]
        self.x.append(x)
        self.c.append(a @ self.y + z)
        self.bounds.append([x - below, x + above])

    def finish(self):
        """The model.

        Some have their costs or row bounds disturbed, which may leave them no optimum.
        """
        c = np.round(self.c, 12)
        row_bounds = np.array(self.row_bounds)
        if self.rng.random() < 0.3:
            c[self.some_columns(3)] += self.rng.choice([-4, 4], 3)
        if self.rng.random() < 0.3:
            row_bounds[self.some_rows(5)] += self.rng.choice([-9, 9], (5, 1))
        return model_of(c, self.A, *row_bounds.T, *np.array(self.bounds).T)


def empty_lines(draft):
    draft.add_row([])
    draft.add_column([])


def singleton_row(draft):
    draft.add_row(draft.some_columns(1))


def fixed_column(draft):
    draft.add_column(draft.some_rows(3), (0, 0, 1.0))


def slack_column(draft):
    draft.add_column(draft.some_rows(1))
    draft.c[-1] = 0.0


def column_singleton(draft):
    draft.add_column(draft.some_rows(1))


def implied_free_singleton(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, 1, 1.0))
    draft.add_row([-1, -2])
    draft.add_column([-1], (80, 80, 0.0))


def forcing_row(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, 1, -1.0))
    side = draft.rng.choice([-1, 1])
    draft.add_row([-1, -2], (0, INF, 0.0) if side > 0 else (INF, 0, 0.0))
    for j in (-1, -2):
        draft.bounds[j][int(side * draft.A[-1, j] > 0)] = draft.x[j]


def redundant_row(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, 1, 1.0))
    draft.add_row([-1, -2], (6, draft.rng.choice([0, 6]), 0.0))


def unlocked_column(draft):
    for _ in range(2):
        draft.add_row(draft.some_columns(3), (0, INF, 0.0))
    a = abs(draft.entries(len(draft.y), [-1, -2]))
    draft.add_column([], a=draft.rng.choice([-1, 1]) * a)


def split_variable(draft):
    draft.add_column(draft.some_rows(3), (1, INF, 0.0))
    ratio = draft.rng.choice([-1, -0.3, 2])
    draft.add_column([], (2, INF, 0.0) if ratio < 0 else (INF, 2, 0.0), a=ratio * draft.A[:, -1])


def parallel_column(draft):
    draft.add_column(draft.some_rows(3), (*draft.room()[:2], 0.0))
    draft.add_column([], a=draft.rng.choice([-1, -0.3, 2]) * draft.A[:, -1])


def doubleton_equation(draft):
    draft.add_row(draft.some_columns(2), (0, 0, 1.0))


def free_column(draft):
    draft.add_row(draft.some_columns(3), (0, 0, 1.0))
    draft.add_column(
        [-1, *draft.rng.choice(len(draft.y) - 1, draft.rng.choice([1, 2]), replace=False)],
        (INF, INF, 0.0),
    )


def implied_free_column(draft):
    """One row implies the last column's own bound exactly, and another row may eliminate it."""
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (0, INF, draft.rng.choice([0.0, 1.0])))
    draft.add_row(draft.some_columns(3), (0, 0, 1.0))
    draft.add_row([], (INF, 0, 0.0), a=abs(draft.entries(len(draft.x), [-1, -2])))
    draft.add_column(
        [], (0, INF, draft.rng.choice([0.0, 1.0])), a=np.r_[np.zeros(len(draft.y) - 2), 2, -1]
    )


def column_with_one_lock(draft):
    for _ in range(2):
        draft.add_row(draft.some_columns(3), (0, INF, draft.rng.choice([0.0, 1.0])))
    draft.add_column([], (INF, INF, 0.0), a=np.r_[np.zeros(len(draft.y) - 2), 2, -1])


def dominated_column(draft):
    for _ in range(2):
        draft.add_row(draft.some_columns(4), (0, 0, 1.0))
        draft.add_column([-1], (1, INF, 1.0))
    a = abs(draft.entries(len(draft.y), [-1, -2])) * np.sign(draft.A[:, -1] + draft.A[:, -2])
    draft.add_column([], (0, 2, draft.rng.choice([0.0, 90.0])), a=a)


def parallel_row(draft):
    draft.add_row([], a=draft.rng.choice([-1, -0.3, 2]) * draft.A[draft.some_rows(1)[0]])


def dependent_equation(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, INF, 0.0))
        draft.add_row(draft.some_columns(5), (0, 0, 1.0))
    draft.add_row([], (0, 0, 1.0), a=np.round(draft.entries(2, [0, 1]) @ draft.A[-2:], 12))


def row_kept_slack_by_another(draft):
    for _ in range(3):
        draft.add_column(draft.some_rows(2), (1, INF, 0.0))
    for room in ((INF, 1, -1.0), (INF, draft.rng.choice([1, 200]), 0.0)):
        draft.add_row([], room, a=abs(draft.entries(len(draft.x), [-1, -2, -3])))


def row_within_another(draft):
    """The longer row has two more columns. At x they are at the bounds that make it tightest."""
    draft.add_row(draft.some_columns(3), (0, INF, draft.rng.choice([0.0, 1.0])))
    a = draft.A[-1]
    sign = draft.rng.choice([-1, 1])
    for _ in range(2):
        rows = draft.rng.choice(len(draft.y) - 1, 2, replace=False)
        draft.add_column(rows, (0, draft.rng.choice([1, INF]), draft.rng.choice([0.0, 1.0])))
    ratio = draft.rng.choice([-1, 0.3, 2])
    room = draft.rng.choice([0, 0, 1]), INF, 0.0
    draft.add_row([], room if ratio > 0 else (INF, room[0], 0.0), a=ratio * np.r_[a, sign, sign])


def column_within_another(draft):
    """The longer column has entries in two more rows, which it helps or hinders."""
    draft.add_column(draft.some_rows(3), (draft.rng.choice([0, 1]), INF, 0.0))
    for _ in range(2):
        columns = draft.rng.choice(len(draft.x) - 1, 3, replace=False)
        draft.add_row(columns, (draft.rng.choice([0, 1]), INF, 0.0))
    a = draft.A[:, -1].copy()
    a[-2:] = draft.rng.choice([-1, 1])
    ratio = draft.rng.choice([-1, 0.3, 2])
    ahead = draft.rng.choice([2, INF])
    z = ratio * draft.rng.choice([0, 0, 1])
    draft.add_column([], (0, ahead, z) if ratio > 0 else (ahead, 0, z), a=ratio * a)


PLANTS = [
    empty_lines,
    singleton_row,
    fixed_column,
    slack_column,
    column_singleton,
    implied_free_singleton,
    forcing_row,
    redundant_row,
    unlocked_column,
    split_variable,
    parallel_column,
    doubleton_equation,
    free_column,
    implied_free_column,
    column_with_one_lock,
    dominated_column,
    parallel_row,
    dependent_equation,
    row_kept_slack_by_another,
    row_within_another,
    column_within_another,
]


def planted(seed, plants):
    draft = Draft(np.random.default_rng(seed))
    for plant in plants:
        plant(draft)
    return draft.finish()
