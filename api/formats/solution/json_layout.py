"""A solution as one JSON object."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dikin.formats.common.errors import FormatError
from dikin.formats.common.text import Text
from dikin.formats.solution.fields import Document

_ENCODER = json.JSONEncoder(indent=2, ensure_ascii=False, allow_nan=False)


def write(document: Document) -> Iterator[str]:
    yield from _ENCODER.iterencode(_plain(document))
    yield "\n"


def for_terminal(document: Document) -> str:
    """Format the document in ASCII, which any encoding of standard output can hold."""
    return json.dumps(_plain(document), indent=2)


def read(text: Text) -> Document:
    try:
        document: Document = json.loads(text.data.rstrip(b"\r\n\x1a"))  # DOS ends a file so
    except json.JSONDecodeError as error:
        raise FormatError(
            text.path, error.lineno, f"the JSON is damaged or cut short ({error.msg})"
        ) from None
    except (ValueError, RecursionError):  # Python's own limits on digits and on depth
        raise FormatError(text.path, None, "the JSON is not that of a solution") from None
    return document


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN; they become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value
