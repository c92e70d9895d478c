"""Compiled kernels on disk, under a digest of all the source that went into them.

Numba's own cache misses an edit to a helper that a kernel inlines from another file, fails where no folder can be
written, and ends the program on a file that a full disk has cut short. Here any such fault only costs a compilation.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

log = logging.getLogger("spinscape")

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from spinscape([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32
# Two installations may share a folder, so the other's kernels are not deleted at once.
_STALE_SECONDS = 7 * 86_400


class KernelCache(NullCache):
    """One file for each set of argument types, so that processes which compile at once cannot mix theirs up."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._name = f"{function.__module__}.{function.__name__}"
        # Taken at import: the files may be replaced while this process still runs the old text.
        self._source = _source_digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses in this process.
            return
        name, payload = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for folder in _folders():
            with suppress(OSError):
                _write(folder / name, hashlib.sha256(payload).digest() + payload)
                self._delete_stale(folder)
                return
        _say_that_nothing_is_kept()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        closure = dumps([cell.cell_contents for cell in self._function.__closure__ or ()])
        target = (numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple())
        build = (self._function.__code__.co_firstlineno, closure, repr(signature), target)
        return f"{self._name}-{self._source}-{_digest(repr(build).encode())}.kernel"

    def _delete_stale(self, folder: Path) -> None:
        for path in folder.glob(f"{self._name}-*.kernel"):
            if self._source not in path.name and time.time() - path.stat().st_mtime > _STALE_SECONDS:
                path.unlink(missing_ok=True)


def _folders() -> list[Path]:
    """Kernels are read from any of these, and written to the first that takes them."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "spinscape")]
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "spinscape")
    # With no home, the path would be relative to wherever the program runs.
    return [_PACKAGE / "kernels" / "__pycache__", *([users] if users.is_absolute() else [])]


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        part.write_bytes(content)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


@cache
def _say_that_nothing_is_kept() -> None:
    log.warning(
        "Spinscape cannot write to %s, so each process compiles its kernels anew. "
        "Set NUMBA_CACHE_DIR to a folder that can be written.",
        " or ".join(map(str, _folders())),
    )


@cache
def _source_digest(path: Path) -> str:
    """Of this file, and of every file of the package that it imports, directly or not."""
    files, unread = {path}, [path]
    while unread:
        found = _read(unread.pop())[1] - files
        files |= found
        unread += found
    return _digest("".join(sorted(_read(file)[0] for file in files)).encode())


@cache
def _read(path: Path) -> tuple[str, frozenset[Path]]:
    """A file's digest, and the package's files that it imports at its top."""
    text, imported = path.read_bytes(), set()
    for module, names in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.decode().split("."))
        if stem.is_dir():
            imported |= {stem / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names.decode())]}
        else:
            imported.add(stem.with_suffix(".py"))
    return _digest(text), frozenset(file for file in imported if file.is_file())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
