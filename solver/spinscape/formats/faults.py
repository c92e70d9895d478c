"""How readers complain. They give the line and the cause; `load` adds the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager

from spinscape.errors import InputError


class BadLine(InputError):
    """A fault on one line of a text file, counted from 1."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line, self.cause = line, cause


def quoted(value: object) -> str:
    """Part of a file, short and printable enough for a message."""
    text = repr(value[:80] if isinstance(value, str) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Report whatever another library's parser raises on a damaged file as bad input."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The {what} is damaged or cut short ({str(error)[:200] or type(error).__name__}).") from None


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put the file's name in front of every complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}{',' if isinstance(error, BadLine) else ':'} {error}") from None
    except OSError as error:
        raise InputError(f"{file}: {error.strerror or error}.") from None
