"""`spinscape playground`."""

from typing import Any

import click

from spinscape_app.cli._files import check_outputs, read_problem, reading_flags
from spinscape_app.cli._flags import declared_flags, take
from spinscape_app.cli._output import echo
from spinscape_app.playground.controls import Settings


@click.command("playground")
@click.argument("problem", default="ferromagnet")
@click.option("-o", "--output", required=True, metavar="FILE", help="The HTML file to write.")
@click.option("--beside", metavar="PROBLEM", help="A second system under the same slider.")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@declared_flags(Settings)
@reading_flags
def command(problem: str, output: str, beside: str | None, title: str | None, **flags: Any) -> None:
    """Write the Playground as one HTML file that works offline.

    PROBLEM is a file, or a family in words, such as "tile 32 p2=0.2 seed=4". By default it is a ferromagnet.
    """
    from spinscape_app.playground.page import export_playground
    from spinscape_app.playground.systems import names_a_family

    charts = flags.pop("charts")
    settings = take(flags, Settings) | ({} if charts is None else {"charts": charts.replace(",", " ").split()})
    check_outputs([output], [problem, beside])
    first, second = (
        read_problem(given, dict(flags)) if given == "-" or (given and not names_a_family(given)) else given
        for given in (problem, beside)
    )
    export_playground(first, output, beside=second, title=title, **settings)
    echo(f"Wrote {output}. Open it in a browser.")
