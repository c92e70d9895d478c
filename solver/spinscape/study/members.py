"""A study as small files, one for each problem, run, sweep and name: in an archive, or in the dashboard's folder."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, get_type_hints

from spinscape.bench.measure import Record
from spinscape.bench.plan import checked_scale
from spinscape.bench.results import Results
from spinscape.errors import InputError
from spinscape.formats import Limits, load_result, problem_bytes, result_bytes, tagged
from spinscape.formats.checks import require
from spinscape.formats.faults import library_errors, naming, quoted
from spinscape.formats.kinds.native import Native
from spinscape.formats.source import STUDY_MEMBER, open_source
from spinscape.formats.text.json_text import parse_json
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.study.identity import fingerprint

VERSION = 1
ABOUT = STUDY_MEMBER
_CONTENT = re.compile(r"problems/[0-9a-f]+\.h5|runs/(?P<run>[0-9]{1,9})\.h5|sweeps/(?P<sweep>[0-9]{1,9})\.json")


@dataclass(eq=False)
class StudyRun:
    """A result, with the number and name that the dashboard shows."""

    number: int
    name: str
    result: Result


@dataclass(eq=False)
class StudySweep:
    """A benchmark's results so far, with the number and name that the dashboard shows."""

    number: int
    name: str
    results: Results
    settings: dict[str, Any] = field(default_factory=dict)
    """What the dashboard's form held, in JSON's types. It may come from a file, so whoever reads it checks it."""

    @property
    def label(self) -> str:
        """Unique in a study. The name is the user's text: escape it in HTML."""
        return f"{self.number}. {self.name}"


class _Sweep(NamedTuple):
    results: Results
    settings: dict[str, Any]


class NewerVersion(InputError):
    """A study that only a later Spinscape can read, or write to."""


@dataclass(eq=False, repr=False)
class Contents:
    problems: list[Problem] = field(default_factory=list)
    runs: list[StudyRun] = field(default_factory=list)
    sweeps: list[StudySweep] = field(default_factory=list)
    link: dict[str, str] = field(default_factory=dict)


def members_of(study: Contents) -> dict[str, Any]:
    """What each file holds, by its path, for `member_bytes`. A value stays equal for as long as its file would."""
    members: dict[str, Any] = {f"problems/{fingerprint(problem)}.h5": problem for problem in study.problems}
    for run in study.runs:
        members |= {f"runs/{run.number}.name": run.name, f"runs/{run.number}.h5": run.result}
    for sweep in study.sweeps:
        content = _Sweep(sweep.results, sweep.settings)
        members |= {f"sweeps/{sweep.number}.name": sweep.name, f"sweeps/{sweep.number}.json": content}
    return members | {ABOUT: {"spinscape_study_version": VERSION, "link": dict(study.link)}}


def is_content(path: str) -> bool:
    """Whether a file is a problem, a run or a sweep."""
    return _CONTENT.fullmatch(path) is not None


def member_bytes(value: Any) -> bytes:
    match value:
        case Problem():
            return problem_bytes(value, "spinscape")
        case Result():
            return result_bytes(value)
        case str():
            return value.encode(errors="replace")
        case _Sweep(results, settings):
            value = {part.name: getattr(results, part.name) for part in fields(Results)}
            value |= {"records": list(map(vars, results.records)), "settings": settings}
    return json.dumps(tagged.encode(value, _refuse)).encode()


def read_about(data: bytes, limits: Limits) -> dict[str, Any]:
    with naming(ABOUT):
        about = _parsed(data, limits)
        version, link = about.get("spinscape_study_version"), about.get("link")
        require(type(version) is int and version >= 1, "the format version is not a whole number")
    if about["spinscape_study_version"] > VERSION:
        raise NewerVersion(
            f"The study has format version {version}, but this Spinscape reads up to {VERSION}. Upgrade it."
        )
    require(isinstance(link, dict) and all(isinstance(text, str) for text in link.values()), "the link is not text")
    return about


def read_member(study: Contents, path: str, read: Callable[[str], bytes], limits: Limits) -> None:
    """Add a problem, run or sweep to the study. `read` gives a file's bytes, and none for a missing name."""
    found = _CONTENT.fullmatch(path)
    assert found is not None
    with naming(path):
        data, name = read(path), read(f"{path.partition('.')[0]}.name").decode(errors="replace")
    if found["sweep"]:
        with naming(path):
            results, settings = _read_sweep(_parsed(data, limits))
        study.sweeps.append(StudySweep(int(found["sweep"]), name or results.title, results, settings))
    elif found["run"]:
        result = load_result(data, name=path, limits=limits)
        known = [*study.problems, *(run.result.problem for run in study.runs)]
        result = replace(result, problem=_shared(result.problem, known))
        study.runs.append(StudyRun(int(found["run"]), name or result.method, result))
    else:
        # Not through `load`, which would make this file the problem's origin.
        with open_source(data, path, limits) as source:
            study.problems.append(_shared(Native().read(source), [run.result.problem for run in study.runs]))


def _shared(problem: Problem, known: Iterable[Problem]) -> Problem:
    """Each run's file has a copy of its problem, and memory needs only one."""

    def described(one: Problem) -> tuple[Any, ...]:
        return fingerprint(one), one.name, repr(one.origin), one.notes, one.ground_energy, list(one.extras)

    wanted = described(problem)
    return next((other for other in dict.fromkeys(known) if described(other) == wanted), problem)


def _parsed(data: bytes, limits: Limits) -> dict[str, Any]:
    parsed = parse_json(data.decode(errors="replace"), limits, object_hook=tagged.decoder(_refuse))
    require(isinstance(parsed, dict), "it is not a JSON object")
    return parsed


def _refuse(value: Any) -> Any:
    raise InputError(f"A study cannot hold the value {quoted(value)}.")


def _read_sweep(stored: Mapping[str, Any]) -> _Sweep:
    with library_errors("sweep"):
        parts = {part.name: stored[part.name] for part in fields(Results) if part.name in stored}
        parts["records"] = [Record(**row) for row in stored["records"]]
        results = Results(**parts)
        for name, kind in get_type_hints(Record).items():
            kind = kind | int if isinstance(0.0, kind) else kind
            require(all(isinstance(getattr(row, name), kind) for row in results.records), f"a cell's {name} is wrong")
        require(isinstance(results.title, str) and isinstance(stored["settings"], dict), "its title or form is wrong")
        require(type(results.num_planned) is type(results.num_pending) is int, "its counts are not whole numbers")
        checked_scale(results.scale)
        solvers = {row.solver for row in results.records if row.role == "solver"}
        require(solvers <= results.solvers.keys(), "a solver is not defined")
    return _Sweep(results, stored["settings"])
