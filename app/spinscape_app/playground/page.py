"""The Playground as one HTML file that needs no server and no network."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from spinscape import InputError
from spinscape.formats.writing import replacing
from spinscape_app.playground import assets
from spinscape_app.playground.controls import Settings
from spinscape_app.playground.systems import describe, source_of

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<noscript>The spins run in JavaScript, which this browser has turned off.</noscript>
<script type="application/json" id="content">{content}</script>
<script type="module">{script}</script>
</body>
</html>
"""


@dataclass(frozen=True)
class PlaygroundStep:
    """One step of a story on an exported page. All its text is shown as text; a blank line starts a paragraph.

    Args:
        title: The step's heading.
        text: What to look at and what to try.
        question: A prediction to ask for.
        choices: The answers on offer.
        answer: The position of the right one among `choices`, from 0, if one is right.
        explanation: It is held back until the reader asks for it.
        settings: Values of `PlaygroundView`'s controls, over the page's. No step inherits from the one before.
        problem: In place of the page's problem, and of the one beside that.
        beside: A second system.
        lesson: A heading for this step in the page's menu, shared with the steps around it.

    Example:
        >>> PlaygroundStep("Freeze it", "Watch the domains grow.", settings={"temperature": 0}).title
        'Freeze it'
    """

    title: str
    text: str = ""
    question: str = ""
    choices: Sequence[str] = ()
    answer: int | None = None
    explanation: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    problem: Any = None
    beside: Any = None
    lesson: str = ""


def export_playground(
    source: Any,
    path: str | os.PathLike[str],
    *,
    beside: Any = None,
    title: str | None = None,
    steps: Iterable[PlaygroundStep] = (),
    **settings: Any,
) -> None:
    """Write the Playground as one HTML file that works offline, for a course page or a slide.

    Args:
        source: A Problem or anything else that `solve` takes; a Result, whose best state the spins can then be
            compared with; or a family in words, such as "tile 32 p2=0.2 seed=4".
        path: The file to write.
        beside: A second system under the same slider, given like `source`.
        title: The page's heading.
        steps: A story to tell beside the spins.
        **settings: Values of `PlaygroundView`'s controls, such as `temperature`.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     export_playground("ferromagnet 16", path := pathlib.Path(folder, "magnet.html"), temperature=2)
        ...     path.read_text(encoding="utf-8")[:15]
        '<!DOCTYPE html>'
    """
    page = playground_html(source, beside=beside, title=title, steps=steps, **settings)
    with replacing(path) as stream:
        stream.write(page.encode())


def playground_html(
    source: Any, *, beside: Any = None, title: str | None = None, steps: Iterable[PlaygroundStep] = (), **settings: Any
) -> str:
    """The text of the file that `export_playground` writes."""
    systems: list[dict[str, Any]] = []

    def scene(first: Any, second: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
        checked = Settings.configure(**{**settings, **changes}).settings()
        shown = [describe(source_of(given)) for given in ([first] if second is None else [first, second])]
        systems.extend(system for system in shown if system not in systems)
        return {"systems": [systems.index(system) for system in shown], "settings": checked}

    def told(number: int, step: PlaygroundStep) -> dict[str, Any]:
        first, second = (source, beside) if step.problem is None else (step.problem, None)
        words = {name: str(getattr(step, name)) for name in ("title", "text", "question", "explanation", "lesson")}
        try:
            if step.answer is not None and step.answer not in range(len(step.choices)):
                raise InputError(f"answer must be the position of one of its choices, from 0, not {step.answer!r}.")
            shown = scene(first, second if step.beside is None else step.beside, step.settings)
        except InputError as error:
            raise InputError(f"Step {number} ({step.title}): {error}") from None
        return words | shown | {"choices": list(map(str, step.choices)), "answer": step.answer}

    story = [told(number, step) for number, step in enumerate(steps, 1)]
    title = title or "Spinscape Playground"
    content = {"title": title, "steps": story, "scene": None if story else scene(source, beside, {})}
    return _PAGE.format(
        title=escape(title).encode(errors="replace").decode(),
        style=assets.stylesheet("playground.css", "page.css"),
        # No "<" is left, so no text of the user's can end the element.
        content=json.dumps(content | {"systems": systems}, separators=(",", ":")).replace("<", "\\u003c"),
        script=assets.script("page.js"),
    )
