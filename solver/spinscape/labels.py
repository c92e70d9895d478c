"""The user's names for the variables, and a sample keyed by them, with no Python object per numbered variable."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from spinscape.errors import InputError
from spinscape.model import frozen

_SHOWN = 12
# A dictionary takes about 80 bytes a variable.
_LARGEST_DICT = 5_000_000


class Labels(Sequence[Hashable]):
    """Distinct labels in variable order. `stored` is a range, an int64 array or, for other labels, a tuple."""

    stored: range | np.ndarray | tuple[Hashable, ...]

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.stored = labels.stored if isinstance(labels, Labels) else _compact(labels)

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, index: Any) -> Any:
        return self.stored[index].tolist() if isinstance(self.stored, np.ndarray) else self.stored[index]

    def __iter__(self) -> Iterator[Hashable]:
        return map(int, self.stored) if isinstance(self.stored, np.ndarray) else iter(self.stored)

    def __contains__(self, label: object) -> bool:
        return self.position(label) is not None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(ours == theirs for ours, theirs in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"Labels([{_abridged(map(repr, self), len(self))}])"

    def position(self, label: Any) -> int | None:
        """The variable's index, or None if no variable has this label."""
        if not isinstance(self.stored, range):
            return self._positions.get(label)
        # A range finds a Python int at once, but would scan itself for a NumPy one.
        whole = isinstance(label, Real) and float(label).is_integer()
        return self.stored.index(int(label)) if whole and int(label) in self.stored else None

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self)}


def extremes(labels: Labels) -> Sequence[Hashable]:
    """The ends, where all are whole numbers, and otherwise every label: enough to tell if a format can hold them."""
    stored = labels.stored
    if isinstance(stored, tuple) or not len(stored):
        return tuple(stored)
    return (stored[0], stored[-1]) if isinstance(stored, range) else (int(stored.min()), int(stored.max()))


def _compact(labels: Iterable[Hashable]) -> range | np.ndarray | tuple[Hashable, ...]:
    if isinstance(labels, range):
        return labels
    if not (isinstance(labels, np.ndarray) and labels.dtype.kind == "i"):
        plain = tuple(label.item() if isinstance(label, np.generic) else label for label in labels)
        if not all(type(label) is int and abs(label) < 2**62 for label in plain):
            _check_distinct(len(set(plain)), len(plain))
            return plain
        labels = np.array(plain, dtype=np.int64)
    if not len(labels):
        return range(0)
    if not (labels[1:] > labels[:-1]).all():
        # Asking for counts makes NumPy sort, which is far quicker than its hashing when few values repeat.
        _check_distinct(len(np.unique(labels, return_counts=True)[0]), len(labels))
    elif int(labels[-1]) - int(labels[0]) == len(labels) - 1:
        return range(int(labels[0]), int(labels[-1]) + 1)
    return frozen(labels.copy(), np.int64)


def _check_distinct(distinct: int, count: int) -> None:
    if distinct != count:
        raise InputError(f"Labels must be distinct, but {count - distinct} of {count} repeat an earlier one.")


def _abridged(items: Iterable[str], count: int) -> str:
    shown = ", ".join(islice(items, _SHOWN))
    return shown if count <= _SHOWN else f"{shown}, ... {count - _SHOWN:,} more"


class Sample(Mapping[Hashable, int]):
    """A read-only view of an array of values by label. Stored results hold it, so its name and attributes stay."""

    def __init__(self, labels: Labels, values: np.ndarray) -> None:
        self._labels = labels
        self._values = values

    def __getitem__(self, label: Hashable) -> int:
        index = self._labels.position(label)
        if index is None:
            raise KeyError(label)
        return int(self._values[index])

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __repr__(self) -> str:
        return _abridged_sample(self)

    def for_users(self) -> Mapping[Hashable, int]:
        """The same as a real dictionary, which `json` insists on, unless it is too large for that."""
        if len(self) > _LARGEST_DICT:
            return self
        return SampleDict(zip(self._labels, self._values.astype(np.int64).tolist(), strict=True))


class SampleDict(dict[Hashable, int]):
    """A read-only dictionary from labels to values. `dict(sample)` gives a plain copy."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A sample is read-only. dict(sample) gives a copy that can be changed.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return SampleDict, (dict(self),)

    def __repr__(self) -> str:
        return _abridged_sample(self)


def _abridged_sample(sample: Mapping[Hashable, int]) -> str:
    return "{" + _abridged((f"{label!r}: {value}" for label, value in sample.items()), len(sample)) + "}"
