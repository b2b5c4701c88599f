"""A solution as one JSON object."""

import json
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dikin.formats.common.errors import FormatError
from dikin.formats.common.text import Text
from dikin.formats.solution.fields import TABLES, Document, batches

_format = partial(json.dumps, ensure_ascii=False, allow_nan=False)


def write(document: Document) -> Iterator[str]:
    """The tables come last, and are formatted a batch at a time."""
    facts = {key: value for key, value in document.items() if key not in TABLES}
    yield _format(_plain(facts), indent=2).removesuffix("\n}")
    for name in TABLES:
        yield f',\n  "{name}": {{'
        for k, (field, values) in enumerate(document[name].items()):
            yield f'{"," if k else ""}\n    "{field}": ['
            for at, batch in enumerate(batches(values)):
                lines = _format(_plain(batch), separators=(",\n      ", ":"))[1:-1]
                yield f"{',' if at else ''}\n      {lines}"
            yield "\n    ]" if len(values) else "]"
        yield "\n  }"
    yield "\n}\n"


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
