"""A study, and its file: a ZIP archive of the members."""

import io
import os
import zipfile
from typing import IO

from spinscape.bench.results import Results
from spinscape.errors import InputError
from spinscape.formats import Limits
from spinscape.formats.checks import require
from spinscape.formats.faults import library_errors, naming
from spinscape.formats.source import Readable
from spinscape.formats.writing import replacing
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.study.members import (
    ABOUT,
    Contents,
    StudyRun,
    StudySweep,
    is_content,
    member_bytes,
    members_of,
    read_about,
    read_member,
)

SUFFIX = ".spinscape"
# A ZIP archive names its first member here.
_FIRST_NAME = slice(30, 30 + len(ABOUT))


class Study(Contents):
    """Problems, runs and sweeps that belong together. The dashboard downloads and opens the same file.

    Args:
        problems: Problems that are kept for their own sake. Each run has its own as well.
        runs: Each has a `number`, a `name` and a `result`. Fill it with `add`.
        sweeps: Each has a `number`, a `name` and its `results`. Fill it with `add`.
        link: What the dashboard shows on opening the study, as the keys and values of a link.

    Example:
        >>> import spinscape as ss
        >>> study = ss.Study()
        >>> study.add(ss.solve(ss.generate("chimera", 1, seed=1), method="sa", seed=1), "first try")
        >>> study
        <Study: 1 run, 0 sweeps>
    """

    @property
    def results(self) -> list[Result]:
        """The result of every run, oldest first."""
        return [run.result for run in self.runs]

    def add(self, item: Problem | Result | Results, name: str | None = None) -> None:
        """Keep a problem, a run or a sweep.

        Args:
            item: A Problem, a Result, or the Results of `bench.run`.
            name: By default, the problem's name, the run's method or the sweep's title.

        Example:
            >>> import spinscape as ss
            >>> study = ss.Study()
            >>> study.add(ss.generate("chimera", 1, seed=1), "one cell")
            >>> study.problems[0].name
            'one cell'
        """
        if not isinstance(name, str | None):
            raise InputError(f"A name is text, not {name!r}.")
        if isinstance(item, Problem):
            self.problems.append(item.renamed(name) if name else item)
        elif isinstance(item, Result):
            number = 1 + max((run.number for run in self.runs), default=0)
            self.runs.append(StudyRun(number, name or item.method, item))
        elif isinstance(item, Results):
            number = 1 + max((sweep.number for sweep in self.sweeps), default=0)
            self.sweeps.append(StudySweep(number, name or item.title, item))
        else:
            raise InputError(f"A study holds a Problem, a Result or a sweep's Results, not a {type(item).__name__}.")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the study. An earlier file is replaced whole or not at all.

        Args:
            path: By convention it ends in ".spinscape".

        Example:
            >>> import os, tempfile, spinscape as ss
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     ss.Study().save(os.path.join(folder, "empty.spinscape"))
        """
        with replacing(path) as stream:
            _write(self, stream)

    def __repr__(self) -> str:
        counts = {"problem": len(self.problems), "run": len(self.runs), "sweep": len(self.sweeps)}
        said = [f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n or noun != "problem"]
        return f"<Study: {', '.join(said)}>"


def load_study(source: Readable, *, name: str | None = None, limits: Limits | None = None) -> Study:
    """Read a study that the dashboard or `Study.save` wrote.

    Args:
        source: A path, a file's bytes or an open stream.
        name: The file name of bytes or a stream, for messages.
        limits: Other `Limits` than the default ones.

    Example:
        >>> import os, tempfile, spinscape as ss
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ss.Study().save(path := os.path.join(folder, "empty.spinscape"))
        ...     ss.load_study(path)
        <Study: 0 runs, 0 sweeps>
    """
    limits = Limits() if limits is None else limits
    is_path = isinstance(source, str | os.PathLike)
    with naming(name or (str(source) if is_path else "input")):
        stream = _in_memory(source)
        if (opening := stream.read(2)) != b"PK":
            cause = (
                "is not a study. Open a problem with load, and a saved run with load_result" if opening else "is empty"
            )
            raise InputError(f"The file {cause}.")
        with library_errors("study"), zipfile.ZipFile(stream) as archive:
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()), len(stream.getbuffer()))
            return _read(archive, limits)


def study_bytes(study: Contents) -> bytes:
    """The file that `Study.save` would write."""
    _write(study, stream := io.BytesIO())
    return stream.getvalue()


def is_study(name: str, opening: bytes) -> bool:
    """By its name, or by how it begins, which holds even if it has been cut short."""
    return name.lower().endswith(SUFFIX) or (opening[:2] == b"PK" and opening[_FIRST_NAME] == ABOUT.encode())


def _write(study: Contents, stream: IO[bytes]) -> None:
    members = members_of(study)
    about = members.pop(ABOUT) | {"members": list(members)}
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, value in ({ABOUT: about} | members).items():
            archive.writestr(path, member_bytes(value))


def _in_memory(source: Readable) -> io.BytesIO:
    """Not through `open_source`, which takes an archive for the wrapping of one problem."""
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return io.BytesIO(file.read())
    data = source.read() if hasattr(source, "read") else source
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"Expected a path, bytes or a binary stream, not a {type(source).__name__}.")
    return io.BytesIO(data)


def _read(archive: zipfile.ZipFile, limits: Limits) -> Study:
    paths = set(archive.namelist())
    if ABOUT not in paths:
        raise InputError(f"The archive is not a study: it has no {ABOUT}.")

    def read(path: str) -> bytes:
        if path not in paths:
            return b""
        with archive.open(path) as member:
            return member.read(archive.getinfo(path).file_size + 1)

    about = read_about(read(ABOUT), limits)
    study = Study(link=about["link"])
    for path in dict.fromkeys(about["members"]):
        require(path in paths, f"{path[:60]} is missing")
        if is_content(path):
            read_member(study, path, read, limits)
    return study
