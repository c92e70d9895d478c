"""Plain tables of items, costs or cities, which are handed to their applications."""

from typing import Any

import numpy as np
import param

from spinscape import applications
from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source
from spinscape.formats.tables.frames import read_frame
from spinscape.formats.tables.sheet import TableOptions
from spinscape.problem import Problem

_EARTH_RADIUS_KM = 6371.0


class _Things(Format, TableOptions):
    suffixes = (".csv",)
    writable = False


@FORMATS.register
class Knapsack(_Things):
    """A row for each item, with its name, value and weights; the value that fits the capacity is maximised."""

    key, title, rank = "knapsack", "Table of items to pack", 74
    fixed_sense = True

    capacity = param.Parameter("", doc="A knapsack's capacity: 10, or by column, as in 'weight=10 volume=4'.")

    def read(self, source: Source) -> Problem:
        capacity = _capacity(self.capacity)
        frame, has_header = read_frame(source, self)
        if not has_header:
            source.note("The table has no header, so its first numbers are the values, and the others the weights.")
            numeric = frame.select_dtypes("number").columns
            frame = frame.rename(columns={name: f"weight {at}" if at else "value" for at, name in enumerate(numeric)})
        return applications.knapsack(frame, capacity)


@FORMATS.register
class Assignment(_Things):
    """A row for each worker and a column for each task, or rows of worker, task and cost; minimised."""

    key, title, rank = "assignment", "Table of costs to assign by", 75

    def read(self, source: Source) -> Problem:
        return applications.assignment(read_frame(source, self)[0])


@FORMATS.register
class Tour(_Things):
    """A row for each city, with x and y or latitude and longitude, or a matrix of distances; the tour is minimised."""

    key, title, rank = "tour", "Table of cities to tour", 76
    fixed_sense = True

    def read(self, source: Source) -> Problem:
        frame, has_header = read_frame(source, self)
        source.limits.check_bytes(250 * len(frame) ** 3, f"A tour of {len(frame):,} cities")
        if len(texts := frame.select_dtypes(exclude="number").columns):
            frame = frame.set_index(texts[0]).select_dtypes("number")
        if not frame.index.is_unique:
            raise InputError(f"The city {quoted(frame.index[frame.index.duplicated()][0])} stands in two rows.")
        headed = {str(name).lower(): name for name in frame.columns}
        north, east = (
            next((headed[name] for name in names if name in headed), None)
            for names in (("lat", "latitude"), ("lon", "lng", "long", "longitude"))
        )
        if north and east:
            source.note("Distances are in kilometres along great circles.")
            cities = _great_circles(frame[north].to_numpy(), frame[east].to_numpy())
        elif {"x", "y"} <= headed.keys() and set(frame.columns) != set(frame.index):
            cities = frame[[headed["x"], headed["y"]]].to_numpy()
        elif frame.shape[1] == 3 < len(frame) and (np.diff(frame.iloc[:, 0]) == 1).all():
            return applications.travelling_salesman(frame.iloc[:, 1:].to_numpy(), frame.iloc[:, 0].astype(int).tolist())
        elif has_header:
            return applications.travelling_salesman(frame)
        else:
            cities = frame.to_numpy()
        return applications.travelling_salesman(cities, frame.index.tolist())


def _capacity(given: Any) -> Any:
    """Text, as a flag or a form gives it, stands for a number, several, or a mapping."""
    if given is None or (isinstance(given, str) and not given.strip()):
        raise InputError("Say how much the knapsack holds, with capacity.")
    if not isinstance(given, str):
        return given
    parts = [word.rpartition("=") for word in given.split()]
    try:
        limits = [float(number) for *_, number in parts]
    except ValueError:
        raise InputError(f"capacity must be like 10, or like 'weight=10 volume=4', not {quoted(given)}.") from None
    return dict(zip((name for name, *_ in parts), limits, strict=True)) if "=" in given else limits


def _great_circles(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    if (abs(latitudes) > 90).any():
        raise InputError("A latitude lies beyond 90 degrees.")
    north, east = np.radians(latitudes), np.radians(longitudes)
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt((np.sin((north[:, None] - north) / 2) ** 2 + across).clip(0, 1)))
