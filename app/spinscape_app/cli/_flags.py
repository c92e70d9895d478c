"""Flags and their help, made from the options that families, methods and formats declare."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click
import param

from spinscape.errors import InputError
from spinscape.options import Options

Decorated = TypeVar("Decorated", bound=Callable[..., Any])


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def declared_flags(*kinds: type[Options]) -> Callable[[Decorated], Decorated]:
    """Give a command a flag for each option of these. `take` collects their values."""

    def decorate(function: Decorated) -> Decorated:
        declared = {name: option for kind in kinds for name, option in kind.declared().items()}
        for name, option in reversed(declared.items()):
            spelling, metavar = _spelling(name, option), _metavar(option)
            function = click.option(spelling, name, default=None, help=_help(option), metavar=metavar)(function)
        return function

    return decorate


def take(flags: dict[str, Any], kind: type[Options]) -> dict[str, Any]:
    """Remove the options of `kind` from the flags, and return those that were given, checked and in their types."""
    given = {name: flags.pop(name, None) for name in kind.declared()}
    values = {name: _parsed(text, kind.declared()[name]) for name, text in given.items() if text is not None}
    kind.configure(**values)
    return values


def take_chosen(flags: dict[str, Any], kinds: Mapping[str, type[Options]], chosen: type[Options]) -> dict[str, Any]:
    """As `take`, but a flag that belongs only to others of `kinds` is an error."""
    values = take(flags, chosen)
    for name, value in flags.items():
        if value is not None and (owners := [key for key, kind in kinds.items() if name in kind.declared()]):
            raise InputError(f"{flag(name)} is an option of {', '.join(owners)}, not of {chosen.key}.")
    return values


class ChoosingCommand(click.Command):
    """A command that picks one of `kinds` by name. It takes the flags of all, and its help lists each one's."""

    def __init__(self, *args: Any, kinds: Mapping[str, type[Options]], noun: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._kinds, self._noun = kinds, noun
        declared = {name: option for kind in kinds.values() for name, option in kind.declared().items()}
        for name, option in declared.items():
            self.params.append(click.Option([_spelling(name, option), name], default=None, hidden=True))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Help is printed before the arguments have their meanings. With a name among them, it is about that one.
        ctx.meta["named"] = [key for key in self._kinds if key in (word.rpartition("=")[2] for word in args)]
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for key in ctx.meta.get("named") or self._kinds:
            kind = self._kinds[key]
            with formatter.section(f"{self._noun} {key}"):
                formatter.write_text(kind.summary())
                rows = [("SIZE", kind.size_help)] if hasattr(kind, "size_help") else []
                for name, option in kind.declared().items():
                    rows.append((f"{_spelling(name, option)} {_metavar(option) or ''}".strip(), _help(option)))
                if rows:
                    formatter.write_dl(rows)


def _spelling(name: str, option: param.Parameter) -> str:
    return f"{flag(name)}/{flag(f'no_{name}')}" if isinstance(option, param.Boolean) else flag(name)


def _metavar(option: param.Parameter) -> str | None:
    if isinstance(option, param.Selector):
        return "|".join(str(choice) for choice in option.objects if choice is not None)
    if isinstance(option, param.Number):
        return "N" if isinstance(option, param.Integer) else "X"
    return None if isinstance(option, param.Boolean) else "TEXT"


def _help(option: param.Parameter) -> str:
    default = "" if option.default is None else f" [default: {option.default}]"
    return f"{option.doc or ''}{default}"


def _parsed(text: Any, option: param.Parameter) -> Any:
    """Text that spells no value of the option's type stays text, for `configure` to refuse."""
    if isinstance(option, param.Selector):
        return next((choice for choice in option.objects if str(choice).lower() == text.lower()), text)
    if isinstance(option, param.Number):
        for number in (int, float) if isinstance(option, param.Integer) else (float,):
            try:
                return number(text)
            except ValueError:
                continue
    return text
