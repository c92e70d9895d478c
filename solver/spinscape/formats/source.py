"""A file being read, whether it came as a path, bytes or a stream: unpacked, within the limits, with notes."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from spinscape.errors import InputError
from spinscape.formats.faults import library_errors, naming, quoted
from spinscape.formats.limits import Limits
from spinscape.formats.text.decoding import decode, is_text

Readable = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]

# By suffix: how such a file begins, and how to open a stream of it.
COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\x00", lzma.open),
}
WORKBOOK_MEMBER = "xl/workbook.xml"
STUDY_MEMBER = "study.json"
_ZIP = b"PK\x03\x04"
# What archivers and authors put beside the data.
_BESIDE_THE_POINT = re.compile(r"^__MACOSX/|/$|(?:^|/)(?:\.|readme|licen[cs]e)[^/]*$", re.IGNORECASE)
_PIECE = 1 << 22


def split_name(name: str) -> tuple[str, str, str]:
    """A file name's stem, lower-case suffix and compression suffix, as in ("G22", ".txt", ".gz")."""
    stem, suffix = os.path.splitext(name)
    compression = suffix.lower() if suffix.lower() in COMPRESSIONS else ""
    if compression:
        stem, suffix = os.path.splitext(stem)
    # A number after the dot, as in g05_100.0, tells instances apart.
    return (stem + suffix, "", compression) if suffix[1:].isdigit() else (stem, suffix.lower(), compression)


class Source:
    """What a reader is given."""

    def __init__(self, stream: IO[bytes], name: str, limits: Limits, vartype: str | None) -> None:
        self.name = name
        self.limits = limits
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.vartype = vartype
        self.arrays: dict[str, Any] | None = None
        """Where `named_arrays` keeps what it has read."""
        self._stream = _unpacked(stream, limits)
        self.members = _members(self._stream, limits)
        """The files within, if this is a zip archive that is read whole: a workbook, or NumPy's arrays."""
        if self.members and WORKBOOK_MEMBER not in self.members and not self.holds_npy_files:
            member, self._stream = _only_member(self._stream, self.members, limits)
            self.members = _members(self._stream, limits)
            self.note(f"{quoted(member)} was read from the zip archive.")
            name = PureWindowsPath(member).name
        self.stem, self.suffix, _ = split_name(name)
        self.size = self._stream.seek(0, os.SEEK_END)
        self.opening = self.stream().read(1024)
        self.is_text = is_text(self.opening)
        if self.size == len(self.opening) and not self.opening.removeprefix(codecs.BOM_UTF8).strip():
            raise InputError("The file is empty.")

    @property
    def holds_npy_files(self) -> bool:
        return bool(self.members) and all(member.endswith(".npy") for member in self.members)

    def stream(self) -> IO[bytes]:
        """The unpacked bytes, from the start."""
        self._stream.seek(0)
        return self._stream

    def data(self) -> bytes:
        self.limits.check_bytes(2 * self.size, "Reading the file")
        return self.stream().read()

    @cached_property
    def text(self) -> str:
        if not self.is_text:
            raise InputError("The file is not text.")
        with library_errors("text"):
            text = decode(self.data(), self.notes)
        if not re.search(r"\S", text):
            raise InputError("The file is empty.")
        return text

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(self, sentence: str) -> None:
        """Say that another reading gives another problem, and how to pick each. `load` warns of it."""
        self.note(sentence)
        if sentence not in self.doubts:
            self.doubts.append(sentence)

    def binary(self, default: bool) -> bool:
        """Whether the variables are bits, for a file that does not say: the user's choice, or else the default."""
        if self.vartype is None:
            assumed, other = ("bits", "SPIN") if default else ("spins", "BINARY")
            self.note(f"The file does not state a variable type, so {assumed} are assumed; vartype={other} changes it.")
            return default
        return self.vartype == "BINARY"


@contextmanager
def open_source(given: Readable, name: str | None, limits: Limits, vartype: str | None = None) -> Iterator[Source]:
    """Open the input, and name it in any complaint that is raised while it is open."""
    is_path = isinstance(given, str | os.PathLike)
    if not (is_path or isinstance(given, bytes | bytearray | memoryview) or hasattr(given, "read")):
        raise InputError(f"Expected a path, bytes or a stream, not a {type(given).__name__}.")
    if isinstance(given, str) and ("\n" in given or "\0" in given):
        raise InputError("A string is taken as a path. To load a file's text, pass it as bytes or in an io.StringIO.")
    path = name or (given if is_path else getattr(given, "name", None))
    shown = os.fspath(path) if isinstance(path, str | os.PathLike) else "input"
    with naming(shown), ExitStack() as opened:
        stream: Any
        if isinstance(given, str | os.PathLike):
            stream = opened.enter_context(open(os.path.expanduser(given), "rb"))
            stream = stream if Path(stream.name).is_file() else _in_memory(stream, limits)
        elif isinstance(given, bytes | bytearray | memoryview):
            stream = io.BytesIO(given)
        else:
            stream = _in_memory(given, limits)
        # A Windows path splits at both kinds of slash, whichever system an upload came from.
        yield Source(stream, PureWindowsPath(shown).name, limits, vartype)


def _in_memory(stream: IO[Any], limits: Limits) -> IO[bytes]:
    copy = io.BytesIO()
    with library_errors("stream"):
        while piece := stream.read(_PIECE):
            limits.check_bytes(copy.tell() + len(piece), "Reading the stream")
            copy.write(piece.encode() if isinstance(piece, str) else piece)
    return copy


def _members(stream: IO[bytes], limits: Limits) -> list[str]:
    packed = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    if stream.read(len(_ZIP)) != _ZIP:
        return []
    with library_errors("zip archive"), zipfile.ZipFile(stream) as archive:
        # zipfile never unpacks more than the size that a member declares.
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), packed)
        return archive.namelist()


def _only_member(stream: IO[bytes], members: list[str], limits: Limits) -> tuple[str, IO[bytes]]:
    if "content.xml" in members:
        raise InputError("The file is an OpenDocument file. Save it as .xlsx or .csv.")
    if STUDY_MEMBER in members and _holds_a_study(stream):
        raise InputError("The file is a study, not one problem or run. Open it with load_study, or in the dashboard.")
    files = [member for member in members if not _BESIDE_THE_POINT.search(member)] or members
    if len(files) > 1:
        raise InputError(
            f"The zip archive holds {len(files):,} files, such as {quoted(files[0])} and {quoted(files[1])}, "
            "and is not an Excel workbook. Unpack the one to read."
        )
    with library_errors("zip archive"), zipfile.ZipFile(stream) as archive:
        return files[0], _unpacked(io.BytesIO(archive.read(files[0])), limits)


def _holds_a_study(stream: IO[bytes]) -> bool:
    """A zipped problem may have the same name as a study's first member."""
    with library_errors("zip archive"), zipfile.ZipFile(stream) as archive, archive.open(STUDY_MEMBER) as member:
        return b'"spinscape_study_version"' in member.read(1024)


def _unpacked(stream: IO[bytes], limits: Limits) -> IO[bytes]:
    packed = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    opening = stream.read(8)
    for magic, opener in COMPRESSIONS.values():
        if opening.startswith(magic):
            stream.seek(0)
            with library_errors("compressed file"), opener(stream) as unpacking:
                # Measure first and keep nothing, so that a file over the limit costs no memory.
                while unpacking.read(_PIECE):
                    limits.check_unpacked(unpacking.tell(), packed)
                unpacking.seek(0)
                return io.BytesIO(unpacking.read())
    return stream
