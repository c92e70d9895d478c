"""The files in `web`, as text to put in a page."""

import re
from importlib.resources import files

from spinscape_app.ui import palette

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)"\n', re.MULTILINE)
_COLOURS = ("UP", "DOWN", "FRUSTRATED", "CHANGED", "REFERENCE", "NEUTRAL")


def script(entry: str) -> str:
    """A module after all that it imports, as one module. A notebook and a file have no address to import from.

    So the modules share one scope, in which a name may be declared only once.
    """
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        source = _read(name)
        for imported in _IMPORT.findall(source):
            if imported not in sources:
                add(imported)
        sources[name] = _IMPORT.sub("", source)

    add(entry)
    return "\n".join(sources.values())


def stylesheet(*names: str) -> str:
    """With the palette as variables, which is also where the canvases find it."""
    colours = " ".join(f"--{name.lower()}: {getattr(palette, name)};" for name in _COLOURS)
    return "\n".join([f":root, :host {{ {colours} }}", *map(_read, names)])


def _read(name: str) -> str:
    return (files(__package__) / "web" / name).read_text(encoding="utf-8")
