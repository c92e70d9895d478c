"""What commands print: facts on standard output, and progress on standard error."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import click

from spinscape.errors import AmbiguityWarning
from spinscape.result import Progress


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a file's labels cannot drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def echo(text: str, *, err: bool = False) -> None:
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding), err=err)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning as one line on standard error, with no source code. A doubt about the input always shows."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", AmbiguityWarning)
        warnings.showwarning = lambda message, *_, **__: echo(f"Warning: {message}", err=True)
        yield


def echo_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Names and texts in two columns."""
    rows = list(facts)
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        echo(f"{name:<{width}}  {text}")


def standing(progress: Progress, measure: str) -> str:
    """The best value so far, which means nothing until a state is feasible."""
    if progress.feasible:
        return f"{measure} {progress.value:.12g}"
    return f"not yet feasible: {progress.broken:,} broken, by {progress.violation:.6g} in all"


@contextmanager
def progress_bar(measure: str) -> Iterator[Callable[[Progress], None] | None]:
    """An `on_progress` that draws a bar with the best `measure` so far, or None if no terminal would show it."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(total=1.0, leave=False, dynamic_ncols=True, miniters=0, bar_format="{elapsed} {desc}") as bar:

        def show(progress: Progress) -> None:
            share = "" if progress.fraction is None else "{percentage:3.0f}%|{bar:24}| "
            bar.bar_format = share + "{elapsed} {desc}"
            bar.set_description_str(printable(f"{standing(progress, measure)}, {progress.stage}"), refresh=False)
            bar.n = min(1.0, progress.fraction or 0.0)
            bar.update(0)

        yield show
