"""Keeping a session's store in its study's folder.

Each run and sweep has a file of its own, under a number that was claimed on the disk, and a tab writes only what has
changed in it. So tabs and servers share a study without locks, and a damaged file takes nothing else with it.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import param

from spinscape import InputError, Study
from spinscape.formats import Limits
from spinscape.formats.writing import check_writable, replacing
from spinscape.study.members import ABOUT, NewerVersion, is_content, member_bytes, members_of, read_about, read_member
from spinscape_app.session.background import in_background, when_done
from spinscape_app.session.caps import current_caps
from spinscape_app.session.shelf import Shelf, contents, new_key
from spinscape_app.session.store import Message, Store

NEW = "new"
"""In a link, in place of a study's key."""
# One thread keeps the writes in order, and Python waits for it before it exits.
WRITER = ThreadPoolExecutor(1, "spinscape-studies")
# Up to this, a page is sent with its study already in it.
_BYTES_AT_ONCE = 6 << 20
# A run is on the disk before it is called finished, unless that would hold up the page for longer than this.
_SECONDS_TO_WAIT = 0.25
_ADVICE = "Download the study from the Study view before you close this tab."
_writing: dict[Path, Future[Any]] = {}


class Keeper(param.Parameterized):
    key = param.String("", doc="What a link needs to find this study, once there is anything in it.")

    def __init__(self, store: Store, shelf: Shelf, key: str | None) -> None:
        """Choose the study with that key, or else the shelf's latest. Another owner's is read, and never written."""
        super().__init__()
        self.shelf, self._store, store.keeper = shelf, store, self
        found = shelf.find(key or "")
        self.is_lost = key not in (None, NEW) and found is None
        self._source = found or next(iter([] if key == NEW else shelf.studies()), None) or shelf.blank()
        self._faults: list[str] = []
        self.link: dict[str, str] = {}
        """What was on show when the study was last used."""
        try:
            self.link = read_about((self._source / ABOUT).read_bytes(), Limits())["link"]
        except NewerVersion as error:
            self._faults.append(f"{error} A new study has been begun.")
            self._source = shelf.folder / new_key()
        except InputError as error:
            self._faults.append(f"The study's last view could not be restored. {error}")
        except OSError:  # Nothing has been kept in it yet.
            pass
        self.folder = self._source if self._source.parent == shelf.folder else shelf.folder / new_key()
        self._kept: dict[str, Any] = {}
        self._unkept: dict[str, str] = {}
        self._stamps: dict[str, int] = {}
        self._is_open = self._is_reading = False

    @property
    def is_borrowed(self) -> bool:
        """Whether it is still someone else's. The first change makes a copy."""
        return self._source != self.folder

    def open(self, done: Callable[[], None]) -> None:
        """Fill the store, now if that is quick, and keep it from then on."""
        store = self._store

        def opened(study: Study | None) -> None:
            self._take(study or Study())
            self._is_open = True
            done()
            self._report()
            self._changed()

        if not self.is_borrowed:
            try:
                self.shelf.use(self.folder)
                check_writable(self.folder / ABOUT)
            except (OSError, InputError) as error:
                cause = _cause(error, self.folder / ABOUT)
                store.unkept = f"Nothing is kept: the folder for studies cannot be written. {cause} {_ADVICE}"
        store.param.watch(self._changed, ["problems", "runs", "sweeps", "link"])
        read = partial(self._read, current_caps(), [])
        size = sum(stat.st_size for stat in contents(self._source).values())
        if size <= _BYTES_AT_ONCE and self._source not in _writing:
            opened(read())
        else:
            store.load("Opening your study…", read, opened)

    def catch_up(self) -> None:
        """Take in the runs and sweeps that other tabs have added."""

        def arrived(study: Study) -> None:
            self._is_reading = False
            self._take(study)
            self._report()

        if self._is_open and not self._is_reading and self._source not in _writing and self._news():
            self._is_reading = True
            in_background(partial(self._read, current_caps(), self._store.held), arrived, lambda _: arrived(Study()))

    def claim(self, kind: str, number: int) -> int:
        """The first number from this one on that no tab has ever used, for "runs" or "sweeps"."""
        with suppress(OSError):  # The write that follows will say why.
            self.shelf.use(self.folder)
            (self.folder / kind).mkdir(exist_ok=True)
            while True:
                try:
                    (self.folder / kind / f"{number}.name").touch(exist_ok=False)
                    break
                except FileExistsError:
                    number += 1
        return number

    def _news(self) -> dict[str, os.stat_result]:
        return {
            path: stat
            for path, stat in contents(self._source).items()
            if path not in self._stamps or (path.startswith("sweeps") and self._stamps[path] != stat.st_mtime_ns)
        }

    def _read(self, caps: Any, held: list[Any]) -> Study:
        """On any thread. What is damaged, or beyond the memory cap, stays on the disk."""
        if pending := _writing.get(self._source):
            wait([pending])
        study, limits = Study(), Limits(max_memory=min(caps.max_session_memory, 1024))

        def read(path: str) -> bytes:
            file = self._source / path
            return file.read_bytes() if is_content(path) or file.exists() else b""

        for path, stat in self._news().items():
            self._stamps[path] = stat.st_mtime_ns
            try:
                if not path.startswith("sweeps"):
                    parts = [*held, *study.problems, *study.results, *(result.problem for result in study.results)]
                    caps.check_memory(path, stat.st_size, parts)
                read_member(study, path, read, limits)
            except InputError as error:
                self._faults.append(f"Part of the study could not be opened, and the rest is whole. {error}")
        study.problems.reverse()
        return study

    def _take(self, study: Study) -> None:
        with param.parameterized.batch_call_watchers(self._store):
            self._store.restore(study)
            now = members_of(self._store.study())
            self._kept |= {path: now[path] for path in members_of(study) if path in now and path != ABOUT}
        self._update_key()

    def _report(self) -> None:
        faults, self._faults = self._faults, []
        if faults:
            self._store.message = Message(faults[0] + f" And {len(faults) - 1} more." * (len(faults) > 1), "warning")

    def _update_key(self) -> None:
        on_disk = any(is_content(path) and path in self._stamps for path in self._kept)
        self.key = self._source.name if on_disk else ""

    def _changed(self, *_: Any) -> None:
        if not self._is_open:
            return
        now = members_of(self._store.study())
        changes = {path: None for path in self._kept if path not in now}
        changes |= {path: value for path, value in now.items() if self._kept.get(path) != value}
        if changes.keys() - {ABOUT}:
            # What failed is tried again, as a deletion may have made room.
            changes |= now if self.is_borrowed else {path: now[path] for path in self._unkept if path in now}
            self._source = self.folder
        elif self.is_borrowed or not changes or not self.key:
            return
        is_new = any(is_content(path) and path not in self._kept for path in changes)
        self._kept = now
        future = _writing[self.folder] = WRITER.submit(self._write, changes)
        future.add_done_callback(partial(_forget, self.folder))
        if is_new:
            wait([future], _SECONDS_TO_WAIT)
        self._update_key()
        when_done(future, partial(self._written, list(changes)), self._store.fail)

    def _write(self, changes: dict[str, Any]) -> dict[str, str]:
        """On the writer's thread. Gives the cause of each failure, by path."""
        failures = {}
        for path, value in changes.items():
            try:
                self._write_member(path, value)
            except (OSError, InputError) as error:
                failures[path] = _cause(error, self.folder / path)
        return failures

    def _write_member(self, path: str, value: Any) -> None:
        file = self.folder / path
        if value is None:
            # A name stays, empty, so that its number is never given to another run.
            with suppress(FileNotFoundError):
                file.unlink() if is_content(path) else os.truncate(file, 0)
            return
        data, old = member_bytes(value), file.stat() if file.exists() else None
        if old and path.startswith("sweeps") and is_content(path):
            went_on_elsewhere = old.st_mtime_ns != self._stamps.get(path) and old.st_size > len(data)
            if went_on_elsewhere:
                return
        self.shelf.check_room(len(data) - (old.st_size if old else 0))
        self.shelf.use(self.folder)
        file.parent.mkdir(exist_ok=True)
        with replacing(file) as stream:
            stream.write(data)
        self._stamps[path] = file.stat().st_mtime_ns

    def _written(self, paths: list[str], failures: dict[str, str]) -> None:
        failures = {path: cause for path, cause in failures.items() if path != ABOUT}
        self._update_key()
        before = self._unkept
        self._unkept = {path: cause for path, cause in before.items() if path not in paths} | failures
        if self._unkept:
            named = ", ".join(dict.fromkeys(map(_title, self._unkept)))
            self._store.unkept = f"Not kept: {named}. {next(iter(self._unkept.values()))} {_ADVICE}"
        elif before or any(map(is_content, paths)):
            self._store.unkept = ""


def _forget(folder: Path, future: Future[Any]) -> None:
    if _writing.get(folder) is future:
        _writing.pop(folder, None)


def _title(path: str) -> str:
    kind, _, name = path.partition("s/")
    return "a problem" if kind == "problem" else f"{kind} {name.partition('.')[0]}"


def _cause(error: Exception, file: Path) -> str:
    """Without the path, which is no business of a visitor's."""
    return f"{error.strerror}." if isinstance(error, OSError) else str(error).removeprefix(f"{file}: ")
