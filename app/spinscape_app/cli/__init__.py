"""The `spinscape` command. Each module here without a leading underscore is a subcommand, which it names `command`."""

import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from spinscape.errors import InputError, unknown_name
from spinscape_app.cli._output import plain_warnings, printable

__all__ = ["main"]

_INTERRUPTED = 130


class _BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def _one_message() -> Iterator[None]:
    """End bad input of any kind with one line and status 2, where click would add the usage."""
    try:
        yield
    except click.UsageError as error:
        raise _BadInput(printable(" ".join(error.format_message().split()))) from None
    except InputError as error:
        raise _BadInput(printable(str(error))) from None
    except MemoryError:
        raise click.ClickException("The machine ran out of memory.") from None
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        raise click.exceptions.Exit(_INTERRUPTED) from None


class _Commands(click.Group):
    """Imports a subcommand only when it is called for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in (names := self.list_commands(ctx)):
            raise InputError(unknown_name("command", cmd_name, names))
        return import_module(f"{__name__}.{cmd_name}").command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _one_message():
            return super().parse_args(ctx, args or ["--help"])

    def invoke(self, ctx: click.Context) -> Any:
        with _one_message(), plain_warnings():
            return super().invoke(ctx)


@click.group(
    "spinscape", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="spinscape", prog_name="spinscape")
def main() -> None:
    """Solve and explore QUBO, Ising and higher-order binary problems."""
