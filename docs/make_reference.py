"""Write docs/reference.md from the docstrings of the public interface and from the registry of methods.

make reference
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import param

import spinscape as ss
from spinscape import bench, formats
from spinscape.methods.base import Method
from spinscape_app.views.base import View
from spinscape_app.views.widget import Widget

PAGE = Path(__file__).with_name("reference.md")
MODULES = [
    "spinscape",
    "spinscape.applications",
    "spinscape.formats",
    "spinscape.analysis",
    "spinscape.bench",
    "spinscape_app",
    "spinscape_app.plots",
]
# What has no underscore because other modules need it, but is not for users.
INTERNAL = {
    ss.Problem: {"values_of", "unconstrained_model", "constrained_model", "polynomial"},
    formats.Format: {"recognises", "read", "fit", "write"},
    formats.Limits: {"most_bytes", "check_bytes", "check_size", "check_unpacked"},
    bench.Solver: {"definition", "settings", "solve", "note"},
    bench.Results: {"with_progress", "with_record", "records", "definitions"},
    View: {*vars(View), *View.__annotations__},
}
INTRODUCTION = """\
# Reference

`make reference` writes this page from the docstrings. Whatever is not here is private. The examples are run by the
tests, after `import spinscape as ss` and with the names of their own module imported.
"""


class Docstring(NamedTuple):
    text: str
    arguments: dict[str, str]
    """By name, or by several names with commas between."""
    example: str


def parsed(thing: Any) -> Docstring:
    whole, _, example = inspect.cleandoc(thing.__doc__ or "").partition("\n\nExample:\n")
    block = re.search(r"\n\nArgs:((?:\n    .*)+)", whole)
    entries = re.findall(r"\n    (\S[^:]*): (.*(?:\n     .*)*)", block[1]) if block else []
    text = whole.replace(block[0], "") if block else whole
    return Docstring(text.strip(), dict(entries), textwrap.dedent(example))


def public_names() -> Iterator[tuple[str, str, Any]]:
    """Each function and class, with the first module that lists it."""
    seen = []
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            if callable(thing) and thing not in seen:
                seen.append(thing)
                yield module.__name__, name, thing


def is_offered(kind: type, name: str) -> bool:
    return name[0] != "_" and not any(issubclass(kind, base) and name in names for base, names in INTERNAL.items())


def members(kind: type) -> dict[str, Any]:
    """The methods and properties that the class itself defines."""
    own = {name: getattr(kind, name) for name in vars(kind) if is_offered(kind, name) and name not in options(kind)}
    return {name: one for name, one in own.items() if inspect.isroutine(one) or isinstance(one, property)}


def is_method(member: Any) -> bool:
    return inspect.isfunction(member) or inspect.ismethod(member)


def options(kind: type) -> dict[str, param.Parameter]:
    declared = kind.param.objects(instance=False) if issubclass(kind, param.Parameterized) else {}
    return {name: option for name, option in declared.items() if name[0] != "_" and name != "name"}


def fields(kind: type) -> Iterator[tuple[str, str]]:
    """Each annotated attribute, with the string under it, which Python does not keep; or else with its type."""
    body = ast.parse(inspect.getsource(kind)).body[0].body
    for line, below in pairwise([*body, None]):
        if isinstance(line, ast.AnnAssign) and is_offered(kind, line.target.id):
            described = isinstance(below, ast.Expr) and isinstance(below.value, ast.Constant)
            yield line.target.id, below.value.value if described else f"`{ast.unparse(line.annotation)}`"


def signature(thing: Any) -> inspect.Signature:
    """Without `self`, and without annotations, whose spelling differs between versions of Python."""
    taken = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters.values()
    return inspect.Signature([one.replace(annotation=one.empty) for one in taken if one.name != "self"])


def table(header: list[str], rows: list[list[str]]) -> list[str]:
    lines = ["| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return ["\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines])] if rows else []


def option_table(kind: type) -> list[str]:
    rows = []
    for name, option in options(kind).items():
        choices = ", ".join(f"`{choice!r}`" for choice in getattr(option, "objects", []))
        rows.append([f"`{name}`", f"`{option.default!r}`", f"{option.doc or ''} {choices and f'One of {choices}.'}"])
    return table(["Option", "Default", "Meaning"], rows)


def described(thing: Any, *tables: str) -> list[str]:
    text, arguments, example = parsed(thing)
    rows = [[f"`{name}`", meaning] for name, meaning in arguments.items()]
    example = example.replace(">>> import spinscape as ss\n", "")
    return [text, *table(["Argument", "Meaning"], rows), *tables, *([f"```pycon\n{example}\n```"] if example else [])]


def function_entry(name: str, function: Any, level: str = "###") -> list[str]:
    return [f"{level} `{name}`", f"`{name}{signature(function)}`", *described(function)]


def class_entry(name: str, kind: type) -> list[str]:
    own = members(kind)
    rows = [*fields(kind), *((key, parsed(one).text) for key, one in own.items() if not is_method(one))]
    attributes = table(["Attribute", "Meaning"], [[f"`{key}`", text] for key, text in rows])
    blocks = [f"### `{name}`"]
    if parsed(kind).arguments:
        blocks.append(f"`{name}{signature(kind)}`")
    blocks += described(kind, *option_table(kind), *attributes)
    if base := next((base for base in kind.__mro__[1:] if base in documented_classes()), None):
        blocks.append(f"It also has all that [`{base.__name__}`](#{base.__name__.lower()}) has.")
    for key, member in own.items():
        if is_method(member):
            blocks += function_entry(f"{name}.{key}", member, "####")
    return blocks


def documented_classes() -> list[type]:
    return [Widget, *(thing for _, _, thing in public_names() if inspect.isclass(thing))]


def abilities(method: type[Method]) -> list[str]:
    return [
        f"[`{method.key}`](#method-{method.key})",
        method.title,
        "yes" if method.exact else "where cheap" if "prove" in method.declared() else "no",
        "reduced" if method.quadratic_only else "as they are",
        "as they are" if method.takes_constraints else "as penalties",
        "yes" if method.sampling is not Method.sampling else "no",
        "yes" if method.uses_gpu else "no",
    ]


def methods_section() -> list[str]:
    header = ["`method`", "Name", "Proves", "Higher-order terms", "Constraints", "Thermal samples", "GPU"]
    blocks = [
        "## Methods",
        "Every method takes every kind of problem. The table says what is converted for it first. "
        "[The GPU page](gpu.md#what-runs-where) says which steps run on the device.",
        *table(header, [abilities(method) for method in ss.METHODS.values()]),
    ]
    for key, method in ss.METHODS.items():
        blocks += [f"### Method `{key}`", *described(method, *option_table(method))]
    return blocks


def page() -> str:
    contents = ["[Methods](#methods)", *(f"[`{module}`](#{module.replace('.', '')})" for module in MODULES)]
    blocks = [INTRODUCTION.strip(), " · ".join(contents), *methods_section()]
    for module in map(import_module, MODULES):
        entries = {name: thing for home, name, thing in public_names() if home == module.__name__}
        blocks += [f"## `{module.__name__}`", parsed(module).text]
        if others := [name for name in module.__all__ if name not in entries]:
            blocks.append(f"It also has {', '.join(f'`{name}`' for name in others)}.")
        if module.__name__ == "spinscape_app":
            entries["Widget"] = Widget
        for name in sorted(entries, key=lambda name: (inspect.isclass(entries[name]), name)):
            blocks += (class_entry if inspect.isclass(entries[name]) else function_entry)(name, entries[name])
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
