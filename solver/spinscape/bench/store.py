"""The file of a sweep: an SQLite database in which each finished cell is a transaction of its own."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, fields
from pathlib import Path

from spinscape.bench.measure import Record
from spinscape.bench.plan import Cell, Sweep
from spinscape.bench.results import Results
from spinscape.errors import InputError

FilePath = str | os.PathLike[str]

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"SpSw", "big")
_KEY = "family, size, options, instance, role, solver, repeat"
_KEY_COLUMNS = "family TEXT, size INTEGER, options TEXT, instance INTEGER, role TEXT, solver TEXT, repeat INTEGER"
_TABLES = (
    "about (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "solvers (role TEXT, label TEXT, definition TEXT NOT NULL, PRIMARY KEY (role, label))",
    f"attempts ({_KEY_COLUMNS}, count INTEGER NOT NULL, PRIMARY KEY ({_KEY}))",
    f"""cells ({_KEY_COLUMNS}, seed INTEGER, error TEXT, num_variables INTEGER, paper_variables INTEGER,
        paper_offset REAL, ground_energy REAL, energy REAL, certified INTEGER, solver_seconds REAL, job_seconds REAL,
        wall_seconds REAL, compile_seconds REAL, note TEXT, backend TEXT, threads INTEGER, machine TEXT, version TEXT,
        PRIMARY KEY ({_KEY}))""",
)
_COLUMNS = [field.name for field in fields(Record)]
_MATCHES_KEY = f"({_KEY}) = (?, ?, ?, ?, ?, ?, ?)"


class Store:
    """It gathers the cells of every sweep that is run into it. A solver's label keeps one meaning throughout."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def admit(self, sweep: Sweep, cells: list[Cell]) -> None:
        """Note the sweep's title and solvers, or refuse it if it would mix two solvers under one label."""
        with self._database:
            for (role, label), cell in {(cell.role, cell.solver.label): cell for cell in cells}.items():
                known = "SELECT definition FROM solvers WHERE role = ? AND label = ?"
                earlier = self._database.execute(known, (role, label)).fetchone()
                measured = "SELECT 1 FROM cells WHERE role = ? AND solver = ? AND error IS NULL"
                if earlier and earlier[0] != cell.definition:
                    if self._database.execute(measured, (role, label)).fetchone():
                        raise InputError(
                            f"The store holds runs of {label!r} with other settings: {earlier[0]}. "
                            "Use another store, or give the solver another label."
                        )
                    # Its settings have been mended, so its failures say nothing any more.
                    self._database.execute("DELETE FROM cells WHERE role = ? AND solver = ?", (role, label))
                self._database.execute(
                    "INSERT INTO solvers VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET definition = excluded.definition",
                    (role, label, cell.definition),
                )
            about = [("title", sweep.title), ("scale", sweep.scale)]
            self._database.executemany("INSERT OR REPLACE INTO about VALUES (?, ?)", about)

    def restore(self, results: Results) -> None:
        """Fill an empty store."""
        with self._database:
            self._database.executemany("INSERT INTO solvers VALUES (?, ?, ?)", results.definitions)
        for record in results.records:
            self.add(record)

    def attempts(self) -> dict[tuple, int]:
        """How often each unfinished cell was running when its process died."""
        return {row[:-1]: row[-1] for row in self._database.execute(f"SELECT {_KEY}, count FROM attempts")}

    def note_attempt(self, cell: Cell, change: int) -> None:
        with self._database:
            self._database.execute(
                "INSERT INTO attempts VALUES (?, ?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET count = count + excluded.count",
                (*cell.key, change),
            )

    def add(self, record: Record) -> None:
        """Store a cell. It may take a failure's place, but never a measurement's."""
        with self._database:
            self._database.execute(f"DELETE FROM cells WHERE {_MATCHES_KEY} AND error IS NOT NULL", record.key)
            self._database.execute(f"DELETE FROM attempts WHERE {_MATCHES_KEY}", record.key)
            places = ", ".join("?" * len(_COLUMNS))
            self._database.execute(
                f"INSERT OR IGNORE INTO cells ({', '.join(_COLUMNS)}) VALUES ({places})", astuple(record)
            )

    def results(self) -> Results:
        rows = self._database.execute(f"SELECT {', '.join(_COLUMNS)} FROM cells ORDER BY rowid")
        records = [Record(*row) for row in rows]
        about = dict(self._database.execute("SELECT name, value FROM about"))
        solvers = self._database.execute("SELECT role, label, definition FROM solvers ORDER BY rowid").fetchall()
        return Results(records, solvers, about.get("title", "Benchmark"), about.get("scale", "own"))


@contextmanager
def open_store(path: FilePath | None, *, create: bool) -> Iterator[Store]:
    """The store at a path, or with None one in memory."""
    if not isinstance(path, str | os.PathLike | None) or "\0" in os.fspath(path or ""):
        raise InputError(f"A store is named by a path, not {path!r}.")
    place = None if path is None else Path(path).expanduser().absolute()
    if place is not None and not place.is_file() and not (create and place.parent.is_dir() and not place.exists()):
        cause = "That is not a file" if place.exists() else "No such folder" if create else "No such file"
        raise InputError(f"{path}: {cause}.")
    try:
        # Even reading opens it for writing where it can, so that SQLite may undo a killed writer's last transaction.
        with closing(sqlite3.connect(place or ":memory:", timeout=60)) as database:
            _check_format(database, path, create)
            yield Store(database)
    except sqlite3.Error as error:
        raise InputError(f"{path}: This cannot be used as a sweep's store ({error}).") from None


def load_results(path: FilePath) -> Results:
    """The cells in a store, which a sweep may still be filling.

    Args:
        path: The `store` that `run` was given.

    Example:
        >>> _ = run(Sweep(cases("tile", 4), Solver("sa", num_sweeps=5), instances=2, repeats=1), "tiles.sqlite")
        >>> len(load_results("tiles.sqlite").cells())
        2
    """
    with open_store(path, create=False) as store:
        return store.results()


def _check_format(database: sqlite3.Connection, path: FilePath | None, create: bool) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE" if create else "BEGIN")
        (application,), (version,) = (
            database.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
        )
        if create and not application and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {VERSION}")
            for table in _TABLES:
                database.execute(f"CREATE TABLE {table}")
        elif application != _APPLICATION_ID:
            raise InputError(f"{path}: This is not a sweep's store.")
        elif version > VERSION:
            raise InputError(f"{path}: The store is of version {version}. Update Spinscape to read it.")
