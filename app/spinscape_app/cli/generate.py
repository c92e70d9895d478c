"""`spinscape generate`."""

from typing import Any

import click

import spinscape as ss
from spinscape.summary import problem_facts
from spinscape_app.cli._files import FORMAT_NAMES, check_outputs, output_format, write_problem, writing_flags
from spinscape_app.cli._flags import ChoosingCommand, take_chosen
from spinscape_app.cli._output import echo_facts


@click.command("generate", cls=ChoosingCommand, kinds=ss.FAMILIES, noun="Family")
@click.argument("family")
@click.argument("size", type=int)
@click.option("-o", "--output", required=True, metavar="FILE", help="Where to write. A .h5 file keeps everything.")
@click.option("--seed", type=int, metavar="N", help="The same seed gives the same instance. Default: a random one.")
@click.option("--format", "--to", metavar="NAME", help=f"The format. Default: by the suffix. One of {FORMAT_NAMES}.")
@writing_flags
def command(
    family: str,
    size: int,
    output: str,
    seed: int | None,
    format: str | None,
    quadratic: bool,
    lossy: bool,
    **flags: Any,
) -> None:
    """Write a random instance of a family."""
    options = take_chosen(flags, ss.FAMILIES, ss.FAMILIES.find(family))
    format = output_format(output, format)
    check_outputs([output])
    problem = ss.generate(family, size, seed=seed, **options)
    write_problem(problem, output, format, quadratic=quadratic, lossy=lossy)
    echo_facts([("Problem", problem.name), ("Seed", str(problem.origin["seed"])), *problem_facts(problem)])
