"""`spinscape serve`."""

from typing import Any

import click

from spinscape_app.cli._files import read_problem, reading_flags
from spinscape_app.cli._flags import declared_flags, take
from spinscape_app.session.caps import Caps


@click.command("serve")
@click.argument("file", required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=5006,
    metavar="N",
    help="0 picks a free one. [default: 5006]",
)
@click.option(
    "--address", default="127.0.0.1", help="Where to listen. 0.0.0.0 lets other machines in. [default: 127.0.0.1]"
)
@click.option(
    "--allow-origin",
    "allow_origins",
    multiple=True,
    metavar="HOST[:PORT]",
    help="A name by which browsers reach this server. May be repeated.",
)
@click.option(
    "--studies",
    metavar="FOLDER",
    help="Where runs and sweeps are kept. [default: $SPINSCAPE_STUDIES, or spinscape/studies in your data folder]",
)
@click.option(
    "--lesson", "lessons", multiple=True, metavar="FILE", help="A lesson of your own, listed first. May be repeated."
)
@click.option("--show", is_flag=True, help="Open the page in a browser.")
@declared_flags(Caps)
@reading_flags
def command(
    file: str | None,
    port: int,
    address: str,
    allow_origins: tuple[str, ...],
    studies: str | None,
    lessons: tuple[str, ...],
    show: bool,
    **flags: Any,
) -> None:
    """Serve the dashboard.

    Every session starts with the problem in FILE, if one is given.
    """
    caps = take(flags, Caps)
    problem = None if file is None else read_problem(file, flags)
    # Panel takes seconds to import, which no other command and no help page should wait for.
    from spinscape_app.server import serving

    serving.serve(
        problem,
        port=port,
        address=address,
        allow_origins=allow_origins,
        show=show,
        studies=studies,
        lessons=lessons,
        **caps,
    )
