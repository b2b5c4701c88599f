"""Cut wide rolls into narrow ones with the least stock, by column generation (Gilmore and Gomory,
1961).

A column is a pattern: how many of each width one roll yields. The master holds only a few patterns.
Given its prices for the widths, a knapsack finds the most valuable one, which helps if it is worth
more than a roll.
"""

import math

import numpy as np

import dikin
from dikin.solvers import column_generation

ROLL = 100
WIDTHS = np.array([45, 36, 31, 14])
DEMANDS = np.array([97, 610, 395, 211])


def best_pattern(prices, widths, roll):
    """An integer knapsack, by dynamic programming on the width that is left."""
    value = np.zeros(roll + 1)
    patterns = np.zeros((roll + 1, len(widths)))
    for room in range(1, roll + 1):
        for k, width in enumerate(widths):
            if width <= room and value[room - width] + prices[k] > value[room]:
                value[room] = value[room - width] + prices[k]
                patterns[room] = patterns[room - width]
                patterns[room, k] += 1
    return patterns[roll]


def cut(widths, demands, roll):
    one_width_each = dikin.LinearProgram(
        np.ones(len(widths)), np.diag(roll // widths), row_lower=demands
    )
    return column_generation(
        one_width_each, lambda prices: [(1.0, best_pattern(prices, widths, roll))]
    )


def main():
    result = cut(WIDTHS, DEMANDS, ROLL)
    print(f"{result.status}: {result.objective:g} rolls, after {result.iterations} rounds")
    for rolls, pattern in zip(result.x, result.program.A.toarray().T.astype(int), strict=True):
        if rolls > 0:
            print(f"{rolls:8.2f} rolls cut as", *np.repeat(WIDTHS, pattern))
    print(
        f"Rounding up takes {np.ceil(result.x - 1e-9).sum():g}; no plan takes under {math.ceil(result.objective)}."
    )


if __name__ == "__main__":
    main()
