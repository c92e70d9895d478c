"""The error for bad input, the warning for doubtful input, and the wording that their messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, model or option that Spinscape cannot use. The message names the cause."""


class AmbiguityWarning(UserWarning):
    """Input that could mean more than one problem. The message says which was taken, and how to ask for another."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and point to the nearest one that is."""
    choices = sorted(valid)
    if not choices:
        return f"Unknown {kind} {name!r}: there are none to set."
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(choices)}."
