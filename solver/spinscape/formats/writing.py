"""`save` and its kin: choosing the format, saying what it would lose, and replacing a file whole or not at all."""

import io
import os
import secrets
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from spinscape.errors import InputError, unknown_name
from spinscape.formats import export
from spinscape.formats.base import FORMATS, Format, numbered
from spinscape.formats.faults import naming
from spinscape.formats.kinds import native
from spinscape.formats.source import COMPRESSIONS, split_name
from spinscape.problem import Problem
from spinscape.result import Result

FilePath = str | os.PathLike[str]
Writer = Callable[[Result, IO[bytes]], None]

_RESULT_WRITERS: dict[str, Writer] = {"hdf5": native.write_result, "csv": export.write_csv, "json": export.write_json}
_RESULT_SUFFIXES = {".h5": "hdf5", ".hdf5": "hdf5", ".csv": "csv", ".json": "json"}


class LossWarning(UserWarning):
    """A file was written that holds the problem, but not everything about it."""


def save(problem: Problem, path: FilePath, format: str | None = None, *, lossy: bool = False) -> None:
    """Write a problem. A format that would change the energies is refused, and lesser losses give a `LossWarning`.

    Args:
        problem: What to write.
        path: An earlier file is replaced whole or not at all. A last suffix of .gz, .bz2 or .xz compresses it.
        format: A name from `FORMATS`. By default, the one that the suffix implies.
        lossy: Drop a constant offset that the format has no place for.

    Example:
        >>> import spinscape as ss
        >>> save(ss.generate("tile", 4, seed=1), "tile.h5")
        >>> load("tile.h5").num_variables
        16
    """
    suffix = split_name(os.fspath(path))[1]
    writer = (problem_format(path) if format is None else FORMATS.find(format))()
    with replacing(path) as stream:
        fitted = _fitted(problem, writer, lossy)
        if suffix in writer.unlabelled_suffixes:
            fitted = replace(fitted, labels=numbered(fitted.polynomial, 0))
        writer.write(fitted, stream, suffix)
    if lost := _losses(problem, fitted, writer):
        warnings.warn(f"{os.fspath(path)}: {' '.join(lost)}", LossWarning, stacklevel=2)


def problem_bytes(problem: Problem, format: str, *, lossy: bool = False) -> bytes:
    """The file that `save` would write under the format's first suffix. `losses` says what it leaves out.

    Args:
        problem, format, lossy: As for `save`.

    Example:
        >>> import spinscape as ss
        >>> pair = ss.Problem.from_ising({"a": 1}, {("a", "b"): -1})
        >>> load(problem_bytes(pair, "json")).energy({"a": 1, "b": 1})
        0.0
    """
    writer, stream = FORMATS.find(format)(), io.BytesIO()
    writer.write(_fitted(problem, writer, lossy), stream, writer.suffixes[0])
    return stream.getvalue()


def writable_formats(problem: Problem) -> list[str]:
    """The names of the formats that can hold the problem.

    Args:
        problem: What is to be written.

    Example:
        >>> import spinscape as ss
        >>> names = writable_formats(ss.generate("3r3x", 4, seed=1))
        >>> "json" in names, "qubo" in names
        (True, False)
    """
    names = []
    for name, kind in FORMATS.items():
        with suppress(InputError):
            _fitted(problem, kind(), lossy=False)
            names.append(name)
    return names


def losses(problem: Problem, format: str) -> list[str]:
    """What a file of that format would not keep, a sentence each; an InputError if it cannot hold the problem.

    Args:
        problem: What is to be written.
        format: A name from `FORMATS`.

    Example:
        >>> import spinscape as ss
        >>> pair = ss.Problem.from_ising({"a": 1}, {("a", "b"): -1})
        >>> losses(pair, "spinscape"), bool(losses(pair, "qubo"))
        ([], True)
    """
    writer = FORMATS.find(format)()
    return _losses(problem, _fitted(problem, writer, lossy=True), writer)


def save_result(result: Result, path: FilePath) -> None:
    """Write a result with its problem, or export its samples.

    Args:
        result: What to write.
        path: Ending in .h5 for the whole result, or in .csv or .json for its samples.

    Example:
        >>> import spinscape as ss
        >>> save_result(ss.solve([1, 2], {}, method="brute"), "samples.csv")
    """
    write = _RESULT_WRITERS[result_format(path)]
    with replacing(path) as stream:
        write(result, stream)


def result_bytes(result: Result, format: str = "hdf5") -> bytes:
    """The file that `save_result` would write.

    Args:
        result: What to write.
        format: "hdf5", "csv" or "json".

    Example:
        >>> import spinscape as ss
        >>> result_bytes(ss.solve({"a": 1}, {}, method="brute"), "csv").split()[0]
        b'energy,value,num_occurrences,a'
    """
    if format not in _RESULT_WRITERS:
        raise InputError(unknown_name("result format", format, _RESULT_WRITERS))
    stream = io.BytesIO()
    _RESULT_WRITERS[format](result, stream)
    return stream.getvalue()


def problem_format(path: FilePath) -> type[Format]:
    """The first format, in menu order, to claim the path's suffix."""
    suffix = split_name(os.fspath(path))[1]
    for kind in FORMATS.values():
        if suffix in kind.suffixes:
            return kind
    suffixes = dict.fromkeys(kind.suffixes[0] for kind in FORMATS.values() if kind.writable)
    raise InputError(f"{os.fspath(path)}: The suffix names no format. Name one, or use one of {', '.join(suffixes)}.")


def result_format(path: FilePath) -> str:
    suffix = split_name(os.fspath(path))[1]
    if suffix not in _RESULT_SUFFIXES:
        raise InputError(f"{os.fspath(path)}: A result is saved as one of {', '.join(_RESULT_SUFFIXES)}.")
    return _RESULT_SUFFIXES[suffix]


def check_writable(path: FilePath) -> None:
    """Refuse now what saving would refuse later, and leave nothing behind."""
    with naming(os.fspath(path)), _draft_beside(_target(path)):
        pass


def _fitted(problem: Problem, writer: Format, lossy: bool) -> Problem:
    try:
        if not writer.writable:
            raise InputError("It is read, but never written.")
        if problem.is_constrained and not writer.holds_constraints:
            has = "constraints" if len(problem.constraints) else "variables' bounds"
            able = ", ".join(key for key, kind in FORMATS.items() if kind.holds_constraints and kind.writable)
            raise InputError(
                f"Its {has} would be lost. Use a format that keeps them ({able}), or turn them into penalties "
                "first, with to_penalty() or convert --penalty."
            )
        fitted = writer.fit(problem)
        if fitted.offset and writer.offset_in is None and not lossy:
            raise InputError(
                f"The offset of {fitted.offset:.12g} would be lost, shifting every energy. "
                "To drop it, use spinscape.formats.save(..., lossy=True) or --lossy."
            )
    except InputError as error:
        raise InputError(f"The {writer.key} format cannot hold this problem. {error}") from None
    return fitted


def _losses(problem: Problem, fitted: Problem, writer: Format) -> list[str]:
    lost = []
    if fitted.vartype != problem.vartype:
        lost.append(f"The variables are written as {fitted.vartype}, by s = 2x - 1.")
    elif problem.is_constrained and (fitted.kinds != problem.kinds).any():
        lost.append("The spins are written as bits, by s = 2x - 1.")
    if len(names := problem.constraint_names) == len(fitted.constraint_names) > 0 and fitted.constraint_names != names:
        lost.append(
            f"The constraints' names are not kept: they are named like {fitted.constraint_names[0]!r}, in order."
        )
    if len(fitted.constraint_names) > len(names):
        lost.append("A range is written as two constraints, named (name, 'lower') and (name, 'upper').")
    ours, theirs = problem.labels.stored, fitted.labels.stored
    if ours is not theirs and not (isinstance(ours, range) and isinstance(theirs, range) and ours == theirs):
        how = f"numbered from {theirs.start}" if isinstance(theirs, range) else f"named like {theirs[0]!r}"
        lost.append(f"The labels are not kept: the variables are {how}, in order.")
    if fitted.offset and writer.offset_in != "data":
        fate = "is dropped" if writer.offset_in is None else "is stored where other programs ignore it"
        lost.append(f"The offset of {fitted.offset:.12g} {fate}.")
    old, new = problem.objective, fitted.objective
    if not np.allclose([old.scale, old.shift], [new.scale, new.shift], rtol=1e-12, atol=0):
        if writer.states_sense:
            lost.append(f"The file holds the {old.name} itself, so its values are kept and the energies change.")
        else:
            terms = f"{old.scale:.12g} * energy + {old.shift:.12g}"
            lost.append(f"The file's goal is the {new.name}; the {old.name} was {terms}.")
    if problem.ground_energy is not None and fitted.ground_energy is None:
        lost.append("The known ground energy is not kept.")
    return lost


def _target(path: FilePath) -> Path:
    if "\0" in os.fspath(path):
        raise InputError("A path cannot hold a null character.")
    # Through a symbolic link, the file that it points to is replaced and the link stays.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.exists() and not target.is_file():
        raise InputError("That is a folder or a device, not a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError("The file is read-only.")
    return target


@contextmanager
def _draft_beside(target: Path) -> Iterator[IO[bytes]]:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("x+b") as stream:
            yield stream
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A stream whose content takes the file's place only once it is complete and on the disk."""
    compression = split_name(os.fspath(path))[2]
    with naming(os.fspath(path)), _draft_beside(target := _target(path)) as draft:
        if compression:
            # HDF5 and zip files are written out of order, which a compressor cannot follow.
            yield (plain := io.BytesIO())
            with COMPRESSIONS[compression][1](draft, "wb") as packing:
                packing.write(plain.getbuffer())
        else:
            yield draft
        draft.flush()
        os.fsync(draft.fileno())
        draft.close()
        if target.exists():
            shutil.copymode(target, draft.name)
        os.replace(draft.name, target)
