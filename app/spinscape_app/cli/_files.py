"""The flags for reading and writing a problem, which several commands share."""

import os
import sys
from collections.abc import Hashable, Iterable
from typing import Any

import click

from spinscape import formats
from spinscape.errors import InputError
from spinscape.formats.writing import check_writable, problem_format
from spinscape.problem import Problem
from spinscape_app.cli._flags import Decorated, declared_flags, take
from spinscape_app.cli._output import echo

FORMAT_NAMES = ", ".join(formats.FORMATS)


def reading_flags(function: Decorated) -> Decorated:
    """The flags that `read_problem` takes."""
    for decorate in (
        declared_flags(*formats.FORMATS.values(), formats.Limits),
        click.option("--sense", metavar="min|max", help="Minimise or maximise, in place of the format's own sense."),
        click.option("--vartype", metavar="SPIN|BINARY", help="The variable type, where the file does not say."),
        click.option("--format", metavar="NAME", help=f"The input's format. Default: detected. One of {FORMAT_NAMES}."),
    ):
        function = decorate(function)
    return function


def read_problem(path: str, flags: dict[str, Any]) -> Problem:
    """Load a path, or standard input for `-`, and remove the reading flags from `flags`."""
    how = [flags.pop(name) for name in ("format", "vartype", "sense")]
    options: dict[str, Any] = {}
    for kind in (*formats.FORMATS.values(), formats.Limits):
        options |= take(flags, kind)
    if path == "-":
        return formats.load(sys.stdin.buffer, *how, name="stdin", **options)
    return formats.load(path, *how, **options)


def writing_flags(function: Decorated) -> Decorated:
    """The flags that `write_problem` takes, besides the format."""
    lossy = click.option("--lossy", is_flag=True, help="Drop a constant offset that the format has no place for.")
    quadratic = click.option("--quadratic", is_flag=True, help="Reduce higher-order terms, with auxiliary variables.")
    return quadratic(lossy(function))


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or would replace an input or another output."""
    taken = {_identity(path, is_input=True): f"the input {path}" for path in inputs if path}
    for path in outputs:
        if path is None:
            continue
        check_writable(path)
        if (identity := _identity(path)) in taken:
            raise InputError(f"{path} is named for two purposes: it would overwrite {taken[identity]}.")
        taken[identity] = f"the output {path}"


def _identity(path: str, *, is_input: bool = False) -> Hashable:
    """What all names of one file share: links, other spellings, and standard input that is redirected from it."""
    path = os.path.expanduser(path)
    try:
        status = os.fstat(sys.stdin.fileno()) if is_input and path == "-" else os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    except ValueError:
        return path
    return status.st_dev, status.st_ino


def output_format(path: str, format: str | None) -> str:
    """The format to write: the one named, or else the suffix's."""
    return (problem_format(path) if format is None else formats.FORMATS.find(format)).key


def write_problem(problem: Problem, path: str, format: str, *, quadratic: bool, lossy: bool) -> None:
    """Save the problem, and say what was written."""
    problem = problem.to_quadratic() if quadratic else problem
    formats.save(problem, path, format, lossy=lossy)
    echo(f"Wrote {path} as {format} ({formats.FORMATS[format].title}): {problem.num_variables:,} variables.")
