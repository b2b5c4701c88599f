"""Being told when numba compiles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


@contextmanager
def on_compile(started: Callable[[str], None], ended: Callable[[], None]) -> Iterator[None]:
    """Within the block, `started` gets the module of each function that is compiled.

    Compilations nest.
    """

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            started(happening.data["dispatcher"].py_func.__module__)

        def on_end(self, happening: Any) -> None:
            ended()

    with event.install_listener("numba:compile", Listener()):
        yield
