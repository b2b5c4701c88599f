"""What the tests of several file formats share."""

import numpy as np


def write_smps(folder, core, time, stoch):
    """Write the three files of a model, and return the path of its core."""
    texts = {".cor": core, ".tim": time, ".sto": f"STOCH\n{stoch}ENDATA\n"}
    for extension, text in texts.items():
        (folder / f"m{extension}").write_text(text)
    return folder / "m.cor"


def assert_is_sample(lp):
    """The sample of each LP dialect states this one model."""
    assert (lp.c.tolist(), lp.offset, lp.maximize) == ([1.5, -2], -3, True)
    assert lp.A.toarray().tolist() == [[1, 0], [2, 1], [0, 4]]
    assert (lp.row_lower.tolist(), lp.row_upper.tolist()) == ([7.5, 1, 7], [10, np.inf, 7])
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([0, -np.inf], [4, np.inf])
