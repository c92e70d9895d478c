"""`spinscape doctor`."""

import sys

import click

from spinscape import doctor
from spinscape_app.cli._output import echo_facts


@click.command("doctor")
def command() -> None:
    """Report the CPU and GPUs, and check that they work.

    The exit status is 1 if a check fails. Having no GPU is no failure.
    """
    facts, healthy = doctor.report()
    echo_facts(facts)
    sys.exit(0 if healthy else 1)
