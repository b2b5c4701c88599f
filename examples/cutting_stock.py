"""Cut wide rolls into narrow ones with the least stock, by column generation.

The method is that of Gilmore and Gomory (1961). A column is a pattern: how many of each width one
roll yields. The master holds only a few patterns. Its dual variables give each width a value, and a
knapsack problem finds the most valuable pattern, which helps if it is worth more than a roll.
"""

import math

import numpy as np

import dikin
from dikin.solvers import column_generation

ROLL = 100
WIDTHS = np.array([45, 36, 31, 14])
DEMANDS = np.array([97, 610, 395, 211])


def best_pattern(duals, widths, roll):
    """An integer knapsack, by dynamic programming on the width that is left."""
    value = np.zeros(roll + 1)
    patterns = np.zeros((roll + 1, len(widths)))
    for room in range(1, roll + 1):
        for k, width in enumerate(widths):
            if width <= room and value[room - width] + duals[k] > value[room]:
                value[room] = value[room - width] + duals[k]
                patterns[room] = patterns[room - width]
                patterns[room, k] += 1
    return patterns[roll]


def cut(widths, demands, roll):
    one_width_each = dikin.LinearProgram(
        np.ones(len(widths)), np.diag(roll // widths), row_lower=demands
    )
    return column_generation(
        one_width_each, lambda duals: [(1.0, best_pattern(duals, widths, roll))]
    )


def main():
    result = cut(WIDTHS, DEMANDS, ROLL)
    print(f"{result.status}: {result.objective:g} rolls, after {result.iterations} rounds")
    for rolls, pattern in zip(result.x, result.program.A.toarray().T.astype(int), strict=True):
        if rolls > 0:
            print(f"{rolls:8.2f} rolls cut as", *np.repeat(WIDTHS, pattern))
    rounded_up = np.ceil(result.x - 1e-9).sum()
    print(f"Rounding up takes {rounded_up:g}; no plan takes under {math.ceil(result.objective)}.")


if __name__ == "__main__":
    main()
