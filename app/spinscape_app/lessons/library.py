"""The lessons that a link can name: those of the course, those named at the start of a server, and uploaded ones."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

from spinscape import InputError
from spinscape_app.lessons.reading import MOST_BYTES, Lesson, read_lesson

_COURSE = Path(__file__).with_name("course")
_MOST_UPLOADS = 200

_offered: dict[str, Lesson] = {}
_uploaded: dict[str, Lesson] = {}


def lesson_in(path: str | os.PathLike[str]) -> Lesson:
    try:
        with open(path, "rb") as stream:
            return read_lesson(Path(path).name, stream.read(MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"Cannot read the lesson {path}: {error.strerror}.") from None


def named(given: str | os.PathLike[str]) -> Lesson:
    """A file, or else a lesson by its key."""
    if os.path.isfile(given):
        return lesson_in(given)
    if lesson := find(str(given)):
        return lesson
    raise InputError(f"{given} is neither a file nor one of the lessons: {', '.join(listed())}.")


@cache
def course() -> dict[str, Lesson]:
    """To add a lesson, put a file in course/. Its number gives its place, and the rest of its name is its key."""
    return {path.stem.partition("-")[2]: lesson_in(path) for path in sorted(_COURSE.glob("*.txt"))}


def listed() -> dict[str, Lesson]:
    """What every visitor is offered, the lecturer's own first."""
    return _offered | course()


def offer(lesson: Lesson) -> str:
    """List a lesson for everyone, under its file's name, and return that key."""
    stem = re.sub(r"\W+", "-", Path(lesson.file).stem.lower())
    key, copies = stem, 1
    while key in listed() and listed()[key].source != lesson.source:
        key = f"{stem}-{(copies := copies + 1)}"
    if key not in course():
        _offered[key] = lesson
    return key


def keep(lesson: Lesson) -> str:
    """Hold an upload for those who have its link, until the server stops or many others have come."""
    key = "own-" + hashlib.sha256(lesson.source.encode()).hexdigest()[:16]
    _uploaded.pop(key, None)
    _uploaded[key] = lesson
    if len(_uploaded) > _MOST_UPLOADS:
        del _uploaded[next(iter(_uploaded))]
    return key


def find(key: str) -> Lesson | None:
    return listed().get(key) or _uploaded.get(key)
