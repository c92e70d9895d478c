"""`spinscape playground`."""

from typing import Any

import click

from spinscape.errors import InputError
from spinscape_app.cli._files import check_outputs, read_problem, reading_flags
from spinscape_app.cli._flags import declared_flags, flag, take
from spinscape_app.cli._output import echo
from spinscape_app.playground.controls import Settings


@click.command("playground")
@click.argument("problem", default="ferromagnet")
@click.option("-o", "--output", required=True, metavar="FILE", help="The HTML file to write.")
@click.option("--beside", metavar="PROBLEM", help="A second system under the same slider.")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@click.option(
    "--lesson",
    "lessons",
    multiple=True,
    metavar="NAME|FILE|all",
    help="Write a lesson: one of the course, your own, or all that work offline. May be repeated.",
)
@declared_flags(Settings)
@reading_flags
def command(
    problem: str, output: str, beside: str | None, title: str | None, lessons: tuple[str, ...], **flags: Any
) -> None:
    """Write the Playground as one HTML file that works offline.

    PROBLEM is a file, or a family in words, such as "tile 32 p2=0.2 seed=4". By default it is a ferromagnet.
    In a lesson, it is shown by the steps that name none.
    """
    from spinscape_app.lessons.offline import export_lessons
    from spinscape_app.playground.page import export_playground
    from spinscape_app.playground.systems import names_a_family

    lists = {name: flags.pop(name) for name in ("charts", "tools")}
    settings = take(flags, Settings)
    settings |= {name: text.replace(",", " ").split() for name, text in lists.items() if text is not None}
    if lessons and (given := [*settings, *["beside"] * (beside is not None)]):
        raise InputError(f"A lesson sets its own controls. Put {flag(given[0])} in its steps, as {given[0]}.")
    check_outputs([output], [problem, beside, *lessons])
    first, second = (
        read_problem(given, dict(flags)) if given == "-" or (given and not names_a_family(given)) else given
        for given in (problem, beside)
    )
    if lessons:
        export_lessons(lessons, output, first, title)
    else:
        export_playground(first, output, beside=second, title=title, **settings)
    echo(f"Wrote {output}. Open it in a browser.")
