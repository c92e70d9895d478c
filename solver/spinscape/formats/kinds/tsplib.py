"""TSPLIB's travelling salesman problems (Reinelt, ORSA J. Comput. 3, 376, 1991)."""

import re
from collections.abc import Callable
from itertools import product

import numpy as np

from spinscape.applications.common import origin
from spinscape.applications.tour import plane_positions
from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.permutations import permutation_model
from spinscape.formats.source import Source
from spinscape.formats.text.cells import whole
from spinscape.formats.text.lines import Lines, cut_short
from spinscape.labels import Labels
from spinscape.problem import Objective, Problem

_MARK = re.compile(r"(?im)^[ \t]*+(?:EDGE_WEIGHT_TYPE[ \t]*+:|(?:NODE_COORD|EDGE_WEIGHT|EDGE_DATA|TOUR)_SECTION\b)")
_KEYWORD = re.compile(r"\s*+([A-Za-z]\w*+)\s*+(:?)(.*)")
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")
_SNIFFED = 1 << 14
# A triangle by columns is the other triangle by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def _apart(points: np.ndarray, order: float = 2) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points, order, axis=2)


def _on_the_globe(points: np.ndarray) -> np.ndarray:
    """Coordinates are degrees.minutes. The short value of pi and the radius are TSPLIB's own."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    cosine = (1 + across) * np.cos(latitude[:, None] - latitude) - (1 - across) * np.cos(latitude[:, None] + latitude)
    return np.floor(6378.388 * np.arccos((cosine / 2).clip(-1, 1)) + 1)


_METRICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), lambda points: np.floor(_apart(points) + 0.5)),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), lambda points: np.floor(_apart(points, 1) + 0.5)),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), lambda points: np.floor(_apart(points, np.inf) + 0.5)),
    "CEIL_2D": lambda points: np.ceil(_apart(points)),
    "ATT": lambda points: np.ceil(np.sqrt(((points[:, None] - points) ** 2).sum(axis=2) / 10)),
    "GEO": _on_the_globe,
}


@FORMATS.register
class Tsplib(Format):
    """The shortest tour from city 1, with a bit for each other (city, stop); distances are rounded as in TSPLIB."""

    key, title, rank = "tsplib", "TSPLIB", 60
    suffixes = (".tsp", ".atsp")
    fixed_sense = holds_constraints = True
    writable = False

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.is_text and bool(_MARK.search(source.text, 0, _SNIFFED))

    def read(self, source: Source) -> Problem:
        file = _File(source)
        count, metric = file.count, file.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *_METRICS])
        source.limits.check_bytes(170 * count**3, f"A tour of {count:,} cities, with a bit for each city and stop,")
        positions = None
        if metric == "EXPLICIT":
            distances = file.weights()
            drawn = [name for name in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if name in file.sections]
            positions = file.points(drawn[0], 2) if drawn else None
        else:
            points = file.points("NODE_COORD_SECTION", 3 if metric.endswith("3D") else 2)
            distances, positions = _METRICS[metric](points), points[:, ::-1] if metric == "GEO" else points[:, :2]
        np.fill_diagonal(distances, 0)
        linear = np.zeros((count - 1, count - 1))
        linear[:, 0], linear[:, -1] = distances[0, 1:], distances[1:, 0]
        cities, stops = range(2, count + 1), range(1, count)
        return Problem(
            permutation_model(distances[1:, 1:], np.eye(count - 1, k=1), linear, source.limits),
            Labels(product(cities, stops)),
            objective=Objective("tour length"),
            origin=origin("tsp", start=1),
            extras={
                "distances": distances,
                "positions": plane_positions(distances) if positions is None else positions,
            },
            constraint_names=[*(f"city {city}" for city in cities), *(f"stop {stop}" for stop in stops)],
        )


class _File:
    """The file's `KEY : value` lines and its sections of numbers, each with the number of its line."""

    def __init__(self, source: Source) -> None:
        self.facts: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, tuple[int, list[np.ndarray]]] = {}
        lines, section = Lines(source), None
        for row in lines.rows():
            if not (keyword := _KEYWORD.match(row.text)):
                if section is None:
                    raise row.fault("a line such as `DIMENSION : 17`")
                section.append(lines.numbers.many(row.words, row.line))
                continue
            key, value = keyword[1].upper(), keyword[3].strip(' \t,;"')
            if key == "EOF":
                break
            if key != "COMMENT" and (key in self.facts or key in self.sections):
                raise BadLine(row.line, f"{key} is given twice.")
            if key in _SECTIONS:
                self.sections[key] = row.line, (section := [lines.numbers.many(value.split(), row.line)])
            elif key.endswith("_SECTION") or key == "FIXED_EDGES":
                raise BadLine(row.line, f"The file has a {key}, which cannot be read.")
            elif keyword[2]:
                self.facts[key], section = (row.line, value), None
                if key == "TYPE":
                    self.choice(key, ["TSP", "ATSP"])
            elif self.facts:
                raise row.fault("numbers, or a line such as `DIMENSION : 17`")
        line, text = self._fact("DIMENSION")
        self.count = whole(text) or 0
        if self.count < 3:
            raise BadLine(line, f"A tour needs 3 or more cities, not {quoted(text)}.")

    def choice(self, key: str, known: list[str]) -> str:
        line, text = self._fact(key)
        # A remark may follow, as in `TYPE: TSP (M.~Hofmeister)`.
        if (word := text.upper().partition(" ")[0]) not in known:
            raise BadLine(line, f"The {key} {quoted(text)} cannot be read. Those that can are {', '.join(known)}.")
        return word

    def points(self, section: str, dimensions: int) -> np.ndarray:
        table = self._numbers(section, self.count * (1 + dimensions)).reshape(self.count, -1)
        table = table[np.argsort(table[:, 0])]
        if not np.array_equal(table[:, 0], np.arange(1, self.count + 1)):
            raise BadLine(self.sections[section][0], f"The cities are not numbered from 1 to {self.count}, once each.")
        return table[:, 1:]

    def weights(self) -> np.ndarray:
        layout, count = self.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES]), self.count
        if layout == "FULL_MATRIX":
            return self._numbers("EDGE_WEIGHT_SECTION", count**2).reshape(count, count)
        indices, diagonal = _TRIANGLES[layout]
        weights, places = np.zeros((count, count)), indices(count, diagonal)
        weights[places] = self._numbers("EDGE_WEIGHT_SECTION", len(places[0]))
        return weights + weights.T

    def _fact(self, key: str) -> tuple[int, str]:
        if key not in self.facts:
            raise InputError(f"The file does not state its {key}.")
        return self.facts[key]

    def _numbers(self, section: str, count: int) -> np.ndarray:
        if section not in self.sections:
            raise InputError(f"The file has no {section}: it may be truncated.")
        line, numbers = self.sections[section][0], np.concatenate(self.sections[section][1])
        if len(numbers) < count:
            raise cut_short(line, count, len(numbers), f"numbers in the {section}")
        if len(numbers) > count:
            raise BadLine(line, f"The {section} has {len(numbers):,} numbers, but {self.count} cities need {count:,}.")
        return numbers
