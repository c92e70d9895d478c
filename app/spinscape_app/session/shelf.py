"""Where the server keeps studies: a folder for each, under a random key, on a shelf for each owner.

The user of the server's own machine has one shelf. Each visitor's browser has another, named after a secret cookie.
"""

import hashlib
import os
import re
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from spinscape import InputError
from spinscape.memory import format_bytes
from spinscape.study.members import is_content
from spinscape_app.session.caps import SERVER_CAPS

_KEY = re.compile(r"[0-9a-f]{32}")
_DAY_SECONDS = 86_400


def studies_folder(chosen: str | os.PathLike[str] | None = None) -> Path:
    if chosen := chosen or os.environ.get("SPINSCAPE_STUDIES"):
        return Path(os.path.expanduser(chosen)).absolute()
    return platformdirs.user_data_path("spinscape", appauthor=False) / "studies"


def new_key() -> str:
    return secrets.token_hex(16)


def is_key(text: str) -> bool:
    """Nothing else that a browser sends ever becomes part of a path."""
    return _KEY.fullmatch(text) is not None


@dataclass(frozen=True)
class Shelf:
    root: Path
    secret: str | None = None
    """A visitor's cookie. Without one, this is the shelf of the machine's own user, which has no expiry and no cap."""

    @property
    def folder(self) -> Path:
        if self.secret is None:
            return self.root / "own"
        return self.root / "visitors" / hashlib.sha256(self.secret.encode()).hexdigest()[:32]

    def studies(self) -> list[Path]:
        """The most recently used first."""
        found = [study for study in _children(self.folder) if is_key(study.name) and not self._has_expired(study)]
        return sorted(found, key=last_used, reverse=True)

    def find(self, key: str) -> Path | None:
        """The study with this key, on whichever shelf."""
        if not is_key(key):
            return None
        shelves = [self.folder, self.root / "own", *_children(self.root / "visitors")]
        return next(
            (study for shelf in shelves if last_used(study := shelf / key) and not self._has_expired(study)), None
        )

    def blank(self) -> Path:
        """A study with nothing in it, which need not be on the disk yet."""
        return next((study for study in self.studies() if not contents(study)), self.folder / new_key())

    def use(self, study: Path) -> None:
        """Make the study's folder if need be, and count its expiry from now."""
        self.root.mkdir(0o700, parents=True, exist_ok=True)
        study.mkdir(parents=True, exist_ok=True)
        os.utime(study)

    def check_room(self, needed: int) -> None:
        if self.secret is None or needed <= 0:
            return
        if bytes_in(self.folder) + needed > (most := SERVER_CAPS.max_disk_each * 2**20):
            raise InputError(f"This server keeps {format_bytes(most)} for each browser (--max-disk-each).")
        if bytes_in(self.folder.parent) + needed > (most := SERVER_CAPS.max_disk * 2**30):
            raise InputError(f"This server keeps {format_bytes(most)} for all its visitors together (--max-disk).")

    def clear_expired(self) -> None:
        """Of every visitor."""
        for shelf in _children(self.root / "visitors"):
            for study in _children(shelf):
                if is_key(study.name) and self._has_expired(study):
                    shutil.rmtree(study, ignore_errors=True)
            if time.time() - last_used(shelf) > _DAY_SECONDS:
                with suppress(OSError):  # It still has studies.
                    shelf.rmdir()

    def _has_expired(self, study: Path) -> bool:
        days = (time.time() - last_used(study)) / _DAY_SECONDS
        if study.parent == self.root / "own":
            return False
        return days > SERVER_CAPS.keep_days or (days > 1 and not contents(study))


def contents(study: Path) -> dict[str, os.stat_result]:
    """A study's problems, runs and sweeps, by their paths within it, the latest first."""
    found = {}
    for file in (file for kind in _children(study) for file in _children(kind)):
        if is_content(path := f"{file.parent.name}/{file.name}"):
            with suppress(OSError):  # Another tab has just deleted it.
                found[path] = file.stat()
    return dict(sorted(found.items(), key=lambda item: item[1].st_mtime_ns, reverse=True))


def last_used(folder: Path) -> float:
    """0 if there is no such folder."""
    try:
        return folder.stat().st_mtime
    except OSError:
        return 0.0


def bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total += os.path.getsize(os.path.join(parent, name))
    return total


def _children(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []
