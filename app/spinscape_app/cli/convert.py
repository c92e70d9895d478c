"""`spinscape convert`."""

from typing import Any

import click

from spinscape import formats
from spinscape.errors import InputError
from spinscape_app.cli._files import (
    check_outputs,
    output_format,
    read_problem,
    reading_flags,
    write_problem,
    writing_flags,
)
from spinscape_app.cli._flags import take
from spinscape_app.cli._output import echo


@click.command("convert")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option("--to", metavar="NAME", help="The output's format, from those of --format. Default: by the suffix.")
@writing_flags
@click.option("--penalty", is_flag=True, help="Write constraints as penalties, and integers as bits, for other tools.")
@click.option("--strength", type=float, metavar="X", help="The least that a broken constraint costs, with --penalty.")
@click.option("--result", is_flag=True, help="IN is a saved result: export its states as .csv or .json.")
@reading_flags
def command(
    source: str,
    target: str,
    to: str | None,
    quadratic: bool,
    lossy: bool,
    penalty: bool,
    strength: float | None,
    result: bool,
    **flags: Any,
) -> None:
    """Write a problem in another format.

    A format that would change the energies is refused. Lesser losses, such as labels, are named on standard error.
    """
    if strength is not None and not penalty:
        raise InputError("--strength is the strength of penalties. Add --penalty.")
    check_outputs([target], [source])
    if result:
        formats.load_result(source, **take(flags, formats.Limits)).save(target)
        echo(f"Wrote {target}.")
        return
    to = output_format(target, to)
    problem = read_problem(source, flags)
    if penalty:
        problem = problem.to_penalty(strength)
    write_problem(problem, target, to, quadratic=quadratic, lossy=lossy)
    for note in problem.notes:
        echo(note)
