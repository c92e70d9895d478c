"""Plain tables of items, costs, cities, numbers or assets, which are handed to their applications."""

import math
from dataclasses import replace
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
from spinscape.interop.frames import is_numbered, places_of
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
        frame = _by_name(frame, "city")
        headed = {str(name).lower(): name for name in frame.columns}
        north, east = (
            next((headed[name] for name in names if name in headed), None)
            for names in (("lat", "latitude"), ("lon", "lng", "long", "longitude"))
        )
        if north and east:
            source.note("Distances are in kilometres along great circles.")
            places = frame[north].to_numpy(), frame[east].to_numpy()
            tour = applications.travelling_salesman(_great_circles(*places), frame.index.tolist())
            return replace(tour, extras={**tour.extras, "positions": _on_a_map(*places)})
        if {"x", "y"} <= headed.keys() and set(frame.columns) != set(frame.index):
            cities = frame[[headed["x"], headed["y"]]].to_numpy()
        elif frame.shape[1] == 3 < len(frame) and (np.diff(frame.iloc[:, 0]) == 1).all():
            return applications.travelling_salesman(frame.iloc[:, 1:].to_numpy(), frame.iloc[:, 0].astype(int).tolist())
        elif has_header:
            return applications.travelling_salesman(frame)
        else:
            cities = frame.to_numpy()
        return applications.travelling_salesman(cities, frame.index.tolist())


@FORMATS.register
class Partition(_Things):
    """A row or a column of numbers, perhaps with names, to split into two sets whose sums are as close as can be."""

    key, title, rank = "partition", "Table of numbers to split evenly", 77
    fixed_sense = True

    def read(self, source: Source) -> Problem:
        frame, has_header = read_frame(source, self)
        frame = _by_name(frame, "name")
        if len(frame) == 1:
            frame = frame.T if has_header else frame.T.reset_index(drop=True)
        if frame.shape[1] != 1:
            raise InputError(f"There must be one column of numbers to split, and there are {frame.shape[1]}.")
        source.limits.check_size(len(frame), math.comb(len(frame), 2))
        return applications.number_partitioning(frame.iloc[:, 0])


@FORMATS.register
class Portfolio(_Things):
    """A row for each asset, with its `return` and its covariance with each; return less risk is maximised."""

    key, title, rank = "portfolio", "Table of assets to choose from", 78
    fixed_sense = True

    choose = param.Integer(None, bounds=(1, None), doc="How many assets a portfolio holds. By default, any number.")
    risk_aversion = param.Number(1.0, bounds=(0, None), doc="The return that a unit of a portfolio's variance costs.")

    def read(self, source: Source) -> Problem:
        frame, has_header = read_frame(source, self)
        frame = _by_name(frame, "asset")
        headed = [name for name in frame.columns if "return" in str(name).lower()] if has_header else frame.columns[:1]
        if len(headed) != 1 or frame.shape[1] != len(frame) + 1:
            raise InputError(
                f'For {len(frame):,} assets there must be a column headed "return", and {len(frame):,} of covariances.'
            )
        returns, covariance = frame[headed[0]], frame.drop(columns=headed[0])
        if not has_header:
            source.note("The table has no header, so its first numbers are the returns, and the rest covariances.")
        if not has_header or is_numbered(frame.index):
            names = covariance.columns if has_header else frame.index
            returns, covariance = returns.set_axis(names), covariance.to_numpy()
        elif None in (places := places_of(frame.index, covariance.columns)):
            raise InputError(f"The asset {quoted(frame.index[places.index(None)])} has no column of covariances.")
        return applications.portfolio(returns, covariance, self.choose, self.risk_aversion)


def _by_name(frame: Any, thing: str) -> Any:
    """The columns of numbers, with the first column of text as their index."""
    if len(texts := frame.select_dtypes(exclude="number").columns):
        frame = frame.set_index(texts[0]).select_dtypes("number")
    if not frame.index.is_unique:
        raise InputError(f"The {thing} {quoted(frame.index[frame.index.duplicated()][0])} stands in two rows.")
    return frame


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


def _on_a_map(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    """North is up, and the map's edge is opposite the cities, so that the date line parts no neighbours."""
    middle = np.angle(np.exp(1j * np.radians(longitudes)).sum(), deg=True)
    east = (longitudes - middle + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(latitudes.mean())), latitudes])


def _great_circles(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    if (abs(latitudes) > 90).any():
        raise InputError("A latitude lies beyond 90 degrees.")
    north, east = np.radians(latitudes), np.radians(longitudes)
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt((np.sin((north[:, None] - north) / 2) ** 2 + across).clip(0, 1)))
