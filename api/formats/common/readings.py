"""Choosing among the ways in which one file might be read."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from dikin.formats.common.errors import FormatError
from dikin.formats.common.text import Text

Content = TypeVar("Content")
# A reading is a function that reads the file, and the text in which it records its warnings.
Reading = tuple[Callable[[], Content], Text]


def first_that_fits(text: Text, readings: Iterable[Reading[Content]]) -> Content:
    """Return the content of the first reading that gives no error, with its warnings in `text`.

    If all fail, the error is that of the reading that got furthest, as it is the likeliest.
    """
    errors = []
    for read, version in readings:
        version.warnings.clear()
        try:
            content = read()
        except FormatError as error:
            errors.append(error.with_traceback(None))  # its frames would keep the words in memory
        else:
            text.warnings[:] = version.warnings
            return content
    raise max(errors, key=lambda error: error.line or 0)
