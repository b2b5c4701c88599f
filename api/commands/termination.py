"""SIGTERM, which a scheduler or `timeout` sends, as a Ctrl-C."""

import signal
import threading
from types import FrameType


class Sigterm:
    """Within this context, the first SIGTERM acts as Ctrl-C does.

    Later ones are ignored, as `timeout` sends two, and the second would cut the saving short.
    """

    def __init__(self) -> None:
        self.received = False
        self._is_armed = True
        self._is_installed = False

    def __enter__(self) -> "Sigterm":
        on_main_thread = threading.current_thread() is threading.main_thread()
        if on_main_thread and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            signal.signal(signal.SIGTERM, self)
            self._is_installed = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_installed:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.received = True
        if self._is_armed:
            self._is_armed = False
            # The handler of Ctrl-C may be one that waits until an import or the compiler is safe.
            handler = signal.getsignal(signal.SIGINT)
            (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    def disarm(self) -> None:
        """Let the command finish, as all that is left is to save its work."""
        self._is_armed = False


def disarm_sigterm() -> None:
    if isinstance(handler := signal.getsignal(signal.SIGTERM), Sigterm):
        handler.disarm()
