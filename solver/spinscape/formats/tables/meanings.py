"""What a table means, once its layout is known: which format's convention holds, or that it is no model at all."""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.entries import Entries
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source
from spinscape.formats.tables.edges import WEIGHT_NAMES, names_a_pair
from spinscape.formats.tables.grid import counts_up
from spinscape.formats.tables.look import Look
from spinscape.formats.tables.readings import Layout
from spinscape.formats.text.cells import is_number, whole

_WORTH = {"value", "values", "profit", "profits", "price", "benefit", "utility", "worth", "reward"}
_BURDEN = {"weight", "weights", "size", "mass", "volume", "cost", "costs"}
_COORDINATES = ({"x", "y"}, {"lat", "lon"}, {"lat", "lng"}, {"lat", "long"}, {"latitude", "longitude"})
_COUPLING = {*WEIGHT_NAMES, "j", "q"}
_SYMBOL = re.compile(r"[A-Za-z][0-9_]*")
_ITEMS = "items for a knapsack (format=knapsack, with a capacity)"
_CITIES = "cities or other points to tour (format=tour)"
NAME_HEADINGS = {"id", "no", "index", "name", "item", "city", "node"}


def check_is_a_model(look: Look) -> None:
    """Refuse a table whose header names items or points, and doubt one whose rows are things rather than pairs."""
    heading = look.headings[-1].words if look.headings else []
    if len(look.rows) < 2 or any(map(is_number, heading)) or names_a_pair(" ".join(heading)):
        return
    columns = [cell.lower() for cell in heading]
    names = {word for column in columns for word in re.findall(r"[a-z]+", column)}
    are_items = bool(names & _WORTH and names & _BURDEN)
    are_points = any(pair <= names for pair in _COORDINATES) and not set(columns[2:]) & _COUPLING
    if (are_items or are_points) and not _is_labelled_square(look, columns):
        raise InputError(
            f"The table looks like {_ITEMS if are_items else _CITIES}, and not like couplings. "
            "If it holds couplings, format=ising reads its rows as `i j value`, and format=matrix as a matrix."
        )
    if set(look.widths) == {3} and len(look.rows) > 2 and _are_things(look):
        look.sheet.source.doubt(
            "The table was read as couplings (format=ising), but each row seems to be one thing with two numbers, "
            f"as are {_ITEMS} or {_CITIES}."
        )


def _is_labelled_square(look: Look, columns: list[str]) -> bool:
    """A matrix may have variables named x and y."""
    if look.first[0].lower() in columns:
        return True
    is_numeric = all(map(is_number, look.first))
    return is_numeric and columns[0] not in NAME_HEADINGS and look.height == len(columns)


def _are_things(look: Look) -> bool:
    firsts, seconds = ([words[column] for words in look.words] for column in (0, 1))
    if len(set(firsts)) < len(firsts) or not all(map(is_number, seconds)):
        return False
    if not any(map(is_number, firsts)):
        return True
    if len(firsts) < 4 or not counts_up([*map(whole, firsts)]):
        return False
    lines = look.sheet.text.count("\n") + 1
    return 2 * sum((whole(word) or 0) > lines for word in seconds) > len(seconds)


def format_of(layout: Layout, entries: Entries, source: Source, by_suffix: str | None) -> str:
    """The format of a table for which none was named."""
    if layout == "grid":
        if source.vartype is None and _is_adjacency(entries):
            source.doubt(
                "The matrix was read as a QUBO (format=matrix), whose minimum is plainly 0. It could also be a graph "
                "to cut (format=maxcut), or couplings of spins (vartype=SPIN)."
            )
        return "matrix"
    if layout == "block":
        return by_suffix if by_suffix in ("maxcut", "biqmac") else _block_format(entries, source)
    if isinstance(entries.labels.stored, tuple):
        _doubt_slips(entries, source)
    if by_suffix in ("maxcut", "biqmac"):
        source.doubt(
            f"The file has no header `n m`. It was read as its suffix says (format={by_suffix}), "
            "but could also be couplings of spins (format=ising)."
        )
    return by_suffix or "ising"


def _doubt_slips(entries: Entries, source: Source) -> None:
    """A label that is mistyped becomes a variable of its own."""
    labels = list(entries.labels)
    mend = "Mend the file, or set format=ising if that is meant."
    texts = [site for site, label in enumerate(labels) if isinstance(label, str)]
    uses = np.bincount(np.concatenate([entries.first, entries.second]))
    if texts and 2 * len(texts) < len(labels) and (uses[texts] == 1).all():
        source.doubt(f"{quoted(labels[texts[0]])} stands among numbered variables, and was read as one more. {mend}")
    first_like: dict[str, Hashable] = {}
    for label in labels:
        twin = first_like.setdefault(unicodedata.normalize("NFKC", str(label)).casefold().rstrip("."), label)
        # Symbols such as x1 and X1 differ on purpose.
        if twin != label and not (_SYMBOL.fullmatch(str(twin)) and _SYMBOL.fullmatch(str(label))):
            source.doubt(f"The labels {quoted(twin)} and {quoted(label)} look alike, but were kept apart. {mend}")
            return


def _is_adjacency(entries: Entries) -> bool:
    _, first, second, weights = entries
    if not len(weights) or (first == second).any() or (weights < 0).any():
        return False
    upper = first < second
    return 2 * np.count_nonzero(upper) == len(upper) and bool(np.isclose(2 * weights[upper].sum(), weights.sum()))


def _block_format(entries: Entries, source: Source) -> str:
    """A graph has no diagonal, but for a stray loop. A Biq Mac file is one triangle, with weights of both signs."""
    _, first, second, weights = entries
    loops = np.count_nonzero(weights[first == second])
    if not loops:
        source.note("It has no diagonal entries, so it was taken as a graph; format=biqmac would read it as a QUBO.")
        return "maxcut"
    source.note("It has diagonal entries, which a graph has not; format=ising would read them as fields.")
    if source.vartype:
        return "biqmac"
    is_trivial = (weights >= 0).all()
    if 2 * loops >= len(entries.labels):
        if is_trivial:
            source.doubt(
                "The file was read as a QUBO (format=biqmac), whose minimum is plainly 0. "
                "It could also be spins with fields (format=ising)."
            )
        return "biqmac"
    is_one_triangle = (first <= second).all() or (first >= second).all()
    if is_one_triangle and loops > 1 and np.ptp(abs(weights)) and not is_trivial:
        return "biqmac"
    graph = f"a graph with {loops:,} self-loop{'s' * int(loops > 1)} (format=maxcut)"
    qubo = "a QUBO (format=biqmac)"
    taken, left = (graph, qubo) if is_trivial else (qubo, graph)
    source.doubt(f"The file was read as {taken}, but could also be {left} or spins with fields (format=ising).")
    return "maxcut" if is_trivial else "biqmac"
