"""`load` and `load_result`: what is the same for every format."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from spinscape.errors import AmbiguityWarning, InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.detect import detect
from spinscape.formats.limits import Limits
from spinscape.formats.source import Readable, Source, open_source
from spinscape.formats.tables.interpret import read_table
from spinscape.problem import Objective, Problem
from spinscape.result import Result

_VARTYPES = {"spin": "SPIN", "binary": "BINARY"}
_SENSES = {word: word[:3] for word in ("min", "max", "minimise", "maximise", "minimize", "maximize")}


def load(
    source: Readable,
    format: str | None = None,
    vartype: Any = None,
    sense: str | None = None,
    *,
    name: str | None = None,
    limits: Limits | None = None,
    **options: Any,
) -> Problem:
    """Read a problem. Its `notes` say how the file was read and what was assumed.

    Where the file could also mean another problem, an `AmbiguityWarning` names both readings and the argument that
    picks each. The same sentences are kept in `problem.origin["doubts"]`.

    Args:
        source: A path, a file's bytes or an open stream; gzip, bzip2, xz and a zip of one file are unpacked.
        format: A name from `FORMATS`. By default it is detected from the content and the suffix.
        vartype: "SPIN" or "BINARY", where the file does not say.
        sense: "min" or "max", in place of the format's own.
        name: The file name of bytes or a stream. It serves for the suffix and for messages, and is never opened.
        limits: Other `Limits` than the default ones.
        **options: The format's own, such as `index` or a table's `header`, `decimal` and `sheet`, and single
            limits, such as `max_memory`.

    Example:
        >>> import spinscape as ss
        >>> ss.load(b"i,j,value\\na,b,1\\nb,c,-2").energy({"a": 1, "b": 1, "c": 1})
        -1.0
    """
    kind = None if format is None else FORMATS.find(format)
    vartype = _choice("vartype", getattr(vartype, "name", vartype), _VARTYPES)
    sense = _choice("sense", sense, _SENSES)
    limits = _limits(limits, {key: options.pop(key) for key in Limits.declared() if key in options})
    # Sums that overflow are refused by Problem, with a better message than NumPy's warning.
    with open_source(source, name, limits, vartype) as opened, np.errstate(over="ignore", invalid="ignore"):
        if kind := kind or detect(opened):
            reader = kind.configure(**options)
            problem = reader.read(opened)
        else:
            reader, problem = read_table(opened, options)
        if vartype not in (None, problem.vartype):
            raise InputError(
                f"As {reader.key}, the file states {problem.vartype} variables, so it cannot be {vartype}."
            )
        if sense not in (None, problem.sense):
            if reader.fixed_sense:
                goal = f"{problem.sense}imises the {problem.objective.name}"
                raise InputError(f"As {reader.key}, the file {goal}; sense cannot change that.")
            opened.note(f"It is {sense}imised as asked, where it would otherwise be {problem.sense}imised.")
            problem = _turned_round(problem)
    for doubt in opened.doubts:
        warnings.warn(f"{opened.name}: {doubt}", AmbiguityWarning, stacklevel=2)
    if options:
        # Without them, a script could not read the file in the same way.
        with suppress(TypeError, ValueError):
            problem = replace(problem, origin={**problem.origin, "read_with": json.loads(json.dumps(options))})
    return _described(problem, reader, opened)


def load_result(source: Readable, *, name: str | None = None, limits: Limits | None = None, **options: Any) -> Result:
    """Read a result, with its problem, that `Result.save` wrote as HDF5.

    Args:
        source, name, limits: As for `load`.
        **options: Single limits, such as `max_memory`.

    Example:
        >>> import spinscape as ss
        >>> ss.solve([1, 2], {}, method="brute").save("run.h5")
        >>> load_result("run.h5").energy
        -3.0
    """
    from spinscape.formats.kinds.native import read_result

    with open_source(source, name, _limits(limits, options)) as opened:
        return read_result(opened)


def _limits(limits: Limits | None, changes: dict[str, Any]) -> Limits:
    if not isinstance(limits, Limits | None):
        raise InputError(f"limits must be a spinscape.formats.Limits, not {limits!r}.")
    return Limits.configure(**({} if limits is None else limits.settings()) | changes)


def _choice(option: str, value: Any, choices: dict[str, str]) -> str | None:
    if value is not None and str(value).lower() not in choices:
        raise InputError(f"{option} must be {' or '.join(map(repr, dict.fromkeys(choices.values())))}, not {value!r}.")
    return None if value is None else choices[str(value).lower()]


def _turned_round(problem: Problem) -> Problem:
    """The same objective with the opposite sense."""
    objective = replace(problem.objective, scale=-problem.objective.scale)
    if objective.name in ("energy", "objective"):
        objective = Objective() if objective.scale > 0 else replace(objective, name="objective")
    if not problem.is_constrained:
        return replace(problem, model=problem.polynomial.negated(), objective=objective)
    model = problem.constrained_model
    if not model.rows.hard.all():
        raise InputError("The costs of its soft constraints are part of what is minimised, so sense cannot change.")
    return replace(
        problem, model=replace(model, objective=model.objective.negated(), squares=-model.squares), objective=objective
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _described(problem: Problem, reader: Format, source: Source) -> Problem:
    counts = [
        _counted(problem.num_variables, f"{problem.vartype.lower()} variable"),
        _counted(problem.num_couplings, "coupling"),
        *([_counted(problem.num_higher_order_terms, "higher-order term")] if problem.num_higher_order_terms else []),
        *([_counted(len(problem.constraints), "constraint")] if problem.is_constrained else []),
    ]
    goal = f"{problem.sense}imise the {problem.objective.name}"
    how = f"Read {source.name} as {reader.key} ({reader.title}): {', '.join(counts)}; {goal}."
    origin = {**problem.origin, "file": source.name, "format": reader.key}
    if source.doubts:
        origin["doubts"] = [*source.doubts, *origin.get("doubts", ())]
    if reader.key == "spinscape":
        # Saving and loading again and again must not pile up notes.
        earlier = [note for note in problem.notes if f" as {reader.key} ({reader.title}): " not in note]
        return replace(problem, origin=origin, notes=(how, *earlier))
    name = f"{source.stem} #{origin['index']}" if "index" in origin else source.stem
    return replace(problem, name=name, origin=origin, notes=(how, *source.notes, *problem.notes))
