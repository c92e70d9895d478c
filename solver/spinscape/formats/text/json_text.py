"""JSON, with its depth checked before it is parsed."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.limits import Limits

# The closing quote is optional, so that an unclosed string is passed once and not searched again from each quote.
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?')
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b"[]{}\n")
# Python's objects take about this many times the text that they are parsed from.
_GROWTH = 12


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook` that refuses a repeated key, of which `json` would keep the last."""
    members = dict(pairs)
    if len(members) < len(pairs):
        raise InputError(f"The key {quoted(Counter(key for key, _ in pairs).most_common(1)[0][0])} occurs twice.")
    return members


def parse_json(text: str, limits: Limits, **hooks: Any) -> Any:
    limits.check_bytes(_GROWTH * len(text), "Parsing the JSON")
    bare = _STRING.sub("", text)
    marks = np.frombuffer(bare.encode(errors="replace").translate(None, _NOT_STRUCTURE), np.uint8)
    steps = np.isin(marks, list(b"[{")).view(np.int8) - np.isin(marks, list(b"]}")).view(np.int8)
    if (too_deep := np.cumsum(steps, dtype=np.int32) > limits.max_nesting).any():
        raise BadLine(
            int(np.count_nonzero(marks[: too_deep.argmax()] == ord("\n"))) + 1,
            f"The JSON is nested deeper than the limit of {limits.max_nesting}. Raise max_nesting if that is intended.",
        )
    for word in ("NaN", "Infinity"):
        if (at := bare.find(word)) >= 0:
            raise BadLine(bare.count("\n", 0, at) + 1, f"{word} is not a finite number.")
    try:
        return json.loads(text, **hooks)
    except json.JSONDecodeError as error:
        raise BadLine(error.lineno, f"The JSON is broken or truncated at column {error.colno}: {error.msg}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("The JSON has a number with too many digits.") from None
