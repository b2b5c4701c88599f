"""Importing a module on first use, without a Ctrl-C leaving its dependencies half loaded."""

import signal
import threading
from importlib import import_module
from types import ModuleType


def import_whole(name: str) -> ModuleType:
    """Import a module, and let a Ctrl-C that arrives meanwhile act only afterwards.

    The kernels have their own guard, but importing that already imports numba and SciPy.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return import_module(name)
    held = []
    try:
        signal.signal(signal.SIGINT, lambda number, _: held.append(number))
        return import_module(name)
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(signal.SIGINT, None)
