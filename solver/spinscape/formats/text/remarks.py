"""Comments that carry meaning in a text format: the variable type, and the constant term."""

import re

from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.numbers import Numbers, number_text
from spinscape.model import Model

_OFFSET = re.compile(r"spinscape-(\d{1,9}) offset: ([^\s\"]*[^\s\",;])")
_IS_BINARY = {"spin": False, "ising": False, "binary": True, "qubo": True}


def stated_binary(source: Source, mark: str) -> bool | None:
    """Whether a comment such as `# vartype=BINARY` says that the variables are bits, or None if there is none."""
    if not source.is_text:
        return None
    stated = None
    for match in re.finditer(
        rf"{mark}[^\n{mark}]{{0,200}}?(?i:vartype)[ \t]*[:=][ \t,;\"']*(?:Vartype\.)?(\w*)", source.text
    ):
        binary = _IS_BINARY.get(match[1].lower())
        if binary is None or stated not in (None, binary):
            cause = "is neither SPIN nor BINARY" if binary is None else "contradicts an earlier one"
            raise BadLine(source.line_at(match.start()), f"The vartype {quoted(match[1])} {cause}.")
        stated = binary
    return stated


def read_binary(source: Source, mark: str, default: bool) -> bool:
    """What the file states, or else what the user chose, or else the default."""
    stated = stated_binary(source, mark)
    return source.binary(default) if stated is None else stated


def read_offset(source: Source) -> float:
    """The constant that `offset_comment` wrote, or zero."""
    match = source.is_text and _OFFSET.search(source.text)
    if not match:
        return 0.0
    line = source.line_at(match.start())
    if match[1] != "1":
        raise BadLine(line, f"{quoted(match[0])} is from a newer Spinscape. Upgrade to read it.")
    source.note(f"The offset was read from the comment on line {line}.")
    return Numbers(source).one(match[2], line)


def offset_comment(mark: str, model: Model) -> str:
    return f"{mark} spinscape-1 offset: {number_text(model.offset)}\n" if model.offset else ""
