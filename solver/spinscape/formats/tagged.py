"""Python values as JSON and back, without pickle: what JSON lacks becomes an object with one `$tag` key."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.faults import quoted

_DECODERS: dict[str, Callable[[Any], Any]] = {
    "$tuple": tuple,
    "$frozenset": frozenset,
    "$items": dict,
    "$bytes": bytes.fromhex,
    "$float": float,
    "$integer": lambda digits: int(digits, 16),
    "$fraction": lambda parts: Fraction(int(parts[0]), int(parts[1])),
}


def encode(value: Any, other: Callable[[Any], Any]) -> Any:
    """`other` encodes, or refuses, a value of any other type."""
    if isinstance(value, np.generic):
        value = value.item()
    match value:
        case float() if not math.isfinite(value):
            return {"$float": repr(float(value))}
        case int() if abs(value) >= 2**63:
            # A count of ground states can have more decimal digits than Python will print.
            return {"$integer": hex(value)}
        case None | str() | int() | float():
            return value
        case bytes():
            return {"$bytes": value.hex()}
        case Fraction():
            return {"$fraction": encode([value.numerator, value.denominator], other)}
        case list():
            return [encode(item, other) for item in value]
        case tuple() | frozenset():
            return {"$tuple" if isinstance(value, tuple) else "$frozenset": encode(list(value), other)}
        case Mapping() if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encode(item, other) for key, item in value.items()}
        case Mapping():
            return {"$items": encode([list(item) for item in value.items()], other)}
    return other(value)


def decoder(array_at: Callable[[str], np.ndarray]) -> Callable[[dict[str, Any]], Any]:
    """An `object_hook` that undoes `encode`, and fetches each `{"$array": path}`."""
    decoders = _DECODERS | {"$array": array_at}

    def decode(item: dict[str, Any]) -> Any:
        tag = next(iter(item), "")
        if not tag.startswith("$"):
            return item
        try:
            return decoders[tag](item[tag])
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, ArithmeticError):
            raise InputError(f"The stored value {quoted(item)} cannot be read.") from None

    return decode
