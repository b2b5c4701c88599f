"""Warnings that point at the user's own line, however deep in dikin they arise."""

import sys
import traceback
import warnings


def caution(message: str, category: type[Warning] = UserWarning) -> None:
    level = 1
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if str(frame.f_globals.get("__name__")).partition(".")[0] != "dikin":
            break
        level += 1
    warnings.warn(message, category, stacklevel=level)
