"""What a plot needs on paper that a page gives it by other means: a title, a legend, and its figures as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh
import pandas as pd


class Key(NamedTuple):
    """An entry of a legend, in Bokeh's terms. A caption's (colour, meaning) makes a dot."""

    colour: str
    meaning: str
    marker: str | None = "circle"
    dash: str | None = None
    filled: bool = True


@dataclass(frozen=True, eq=False)
class Description:
    """Put one among a plot's `hooks`, which go wherever the plot does. What it leaves out is read from the layers."""

    title: str | None = None
    keys: Sequence[tuple[Any, ...]] | None = None
    table: pd.DataFrame | None = None

    def __call__(self, plot: Any, element: Any) -> None:
        """On a page there is nothing to do."""


def options_of(plot: Any, kind: str) -> dict[str, Any]:
    """The "plot" or "style" options that a plot has on screen."""
    options = hv.Store.lookup_options("bokeh", plot, kind).kwargs
    return {name: value for name, value in options.items() if not isinstance(value, hv.Cycle)}


def description_of(plot: Any) -> Description:
    """Where a plot has several, the later ones complete and correct the earlier."""
    given = [vars(hook) for hook in options_of(plot, "plot").get("hooks", ()) if isinstance(hook, Description)]
    return Description(**{name: value for fields in given for name, value in fields.items() if value is not None})


def layers_of(plot: Any) -> list[hv.Element]:
    """Those that show something, bottom first."""
    layers = plot.traverse(specs=[hv.Element])
    return [layer for layer in layers if _has_marks(layer) and options_of(layer, "style").get("visible", True)]


def axis_label(plot: Any, side: str) -> str:
    given = options_of(plot, "plot").get(f"{side}label")
    named = [layer for layer in plot.traverse(specs=[hv.Dataset]) if len(layer.dimensions()) > 1]
    return given if given is not None else named[0].dimensions()["xy".index(side)].pprint_label if named else side


def title_of(plot: Any, subject: str = "") -> str:
    """The description's; or else the subject or the axes with the plot's standing, as "Energy against step (exact)"."""
    if (title := description_of(plot).title) is not None:
        return title
    options = options_of(plot, "plot")
    labels = [axis_label(plot, side) for side in "yx" if options.get(f"{side}axis", True) is not None]
    names = [label.partition(" (")[0].partition(",")[0] for label in labels]
    subject = subject or " against ".join([*names[:1], *map(_within_a_sentence, names[1:])])
    standing = options.get("title", "")
    return f"{subject} ({_within_a_sentence(standing)})" if subject and standing else subject or standing


def _within_a_sentence(words: str) -> str:
    return words if words[1:2].isupper() or words.startswith("Hamming") else words[:1].lower() + words[1:]


def _has_marks(layer: hv.Element) -> bool:
    if isinstance(layer, hv.Image):
        return bool(pd.notna(layer.dimension_values(2)).any())
    return not isinstance(layer, hv.Dataset) or len(layer) > 0
