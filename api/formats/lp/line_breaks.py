"""A model whose sections and rows do not each start a line, as when it is all on one."""

import numpy as np

from dikin.formats.common.names import UNKNOWN, find_keywords
from dikin.formats.common.tokens import Words
from dikin.formats.lp.sections import FIRST_WORDS, SECOND_WORDS
from dikin.formats.lp.tokens import CLOSING_BRACKET, LABEL, NAME, NUMBER, Tokens, is_relation


def is_one_line(tokens: Tokens) -> bool:
    return not tokens.opens_line[1:-1].any()


def supply_line_breaks(tokens: Tokens, words: Words) -> None:
    """Start a line at each keyword that cannot be a term, and after it.

    If the whole model is on one line, also start one after each right-hand side.
    """
    kind, sign, opens_line = tokens[2:]
    k = np.arange(2, len(kind) - 1)
    ends_sum = (kind[k - 2] == NAME) | ((kind[k - 2] == NUMBER) & (sign[k - 2] != 0))
    after_side = np.zeros(len(kind), np.bool_)
    after_side[k + 1] = (kind[k] == NUMBER) & is_relation(kind[k - 1]) & ends_sum
    # In `x <= 4 -1 <= y`, the −1 is no constant of a sum: it starts the next statement.
    after_side[3:] &= ~after_side[:-3] | (kind[:-3] == NAME)
    if is_one_line(tokens):
        opens_line |= after_side

    at = np.flatnonzero(((kind == NAME) | (kind == LABEL)) & (sign == 0))
    at = at[(at > 0) & (find_keywords(words[at], FIRST_WORDS) != UNKNOWN)]
    is_pair = find_keywords(words[at + 1], SECOND_WORDS) != UNKNOWN
    after_term = (kind[at - 1] == NAME) | (words.text.array[words.start[at - 1]] == CLOSING_BRACKET)
    is_keyword = is_pair | ((kind[at] == NAME) & (after_term | after_side[at]))
    opens_line[at[is_keyword]] = True
    opens_line[(at + 1 + is_pair)[is_keyword]] = True
