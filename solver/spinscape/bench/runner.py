"""Running a sweep: skip what is stored, measure the rest here or on a cluster, and store each cell as it ends."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from spinscape.bench.measure import Record, Workbench, failure, measure_on_worker
from spinscape.bench.plan import Cell, Sweep
from spinscape.bench.results import Results
from spinscape.bench.store import FilePath, Store, open_store
from spinscape.driver import stopping_on_ctrl_c
from spinscape.errors import InputError

_MOST_DEATHS = 3


def run(
    sweep: Sweep,
    store: FilePath | Results | None = None,
    *,
    client: Any = None,
    retry_failed: bool = False,
    progress: bool | None = None,
    on_progress: Callable[[Results], object] | None = None,
    stop: threading.Event | None = None,
) -> Results:
    """Run the cells of a sweep that the store does not yet hold, and return all that it then holds.

    Args:
        sweep: What to run.
        store: The file in which each cell is kept as it finishes. Without one, nothing is written. Earlier
            Results may stand in its place, to be carried on in memory.
        client: A Dask client, cluster or scheduler's address. Each worker then runs one cell at a time.
        retry_failed: Run the cells that failed before once more.
        progress: Whether to draw a bar on standard error. By default, on a terminal only.
        on_progress: Called with the results so far, before the first cell and after each, from the calling thread.
        stop: Set this event, or press Ctrl-C, to return early. Cells that are cut short are not stored.

    Example:
        >>> results = run(Sweep(cases("tile", 4), Solver("sa", num_sweeps=5), instances=2, repeats=1))
        >>> len(results.cells()), len(results.summary())
        (2, 1)
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f'Expected a Sweep, such as preset("planted"), not {sweep!r}.')
    stop = stop or threading.Event()
    cells = list(sweep.cells())
    path = None if isinstance(store, Results) else store
    with open_store(path, create=True) as opened, stopping_on_ctrl_c(stop.set):
        if isinstance(store, Results):
            opened.restore(store)
        opened.admit(sweep, cells)
        results = opened.results()
        finished = {record.key for record in results.records if not (retry_failed and record.error)}
        pending = [cell for cell in cells if cell.key not in finished]
        results = results.with_progress(len(cells), len(pending))
        report = on_progress or (lambda _: None)
        report(results)
        records = _here(pending, opened, stop) if client is None else _on_cluster(pending, client, stop)
        hidden = None if progress is None else not progress
        done = len(cells) - len(pending)
        with closing(records), tqdm(total=len(cells), initial=done, unit="cell", disable=hidden) as bar:
            for record in records:
                opened.add(record)
                results = results.with_record(record)
                failed = f", {results.num_failed} failed" if results.num_failed else ""
                bar.set_postfix_str(f"{record.family} {record.size}, {record.solver}{failed}", refresh=False)
                bar.update()
                report(results)
    return results


def _here(cells: list[Cell], store: Store, stop: threading.Event) -> Generator[Record, None, None]:
    # A solver that crashes takes this process with it. Its cell goes last on resuming, and is given up in the end.
    deaths, workbench = store.attempts(), Workbench(stop)
    for cell in sorted(cells, key=lambda cell: deaths.get(cell.key, 0)):
        if stop.is_set():
            return
        if deaths.get(cell.key, 0) >= _MOST_DEATHS:
            yield failure(cell, f"The process died {_MOST_DEATHS} times while it ran this cell.")
            continue
        store.note_attempt(cell, 1)
        record = None
        try:
            record = workbench.measure(cell)
        finally:
            if record is None:
                store.note_attempt(cell, -1)
        if record is not None:
            yield record


def _on_cluster(cells: list[Cell], client: Any, stop: threading.Event) -> Generator[Record, None, None]:
    from spinscape.cluster.link import connect

    if not cells:
        return
    with connect(client) as link:
        for cell, returned, seconds in link.map(measure_on_worker, cells, stop):
            if isinstance(returned, BaseException):
                yield failure(cell, returned)
                continue
            record, on_worker = returned
            if record is not None:
                travel = max(0.0, seconds - on_worker)
                yield replace(record, wall_seconds=record.wall_seconds and record.wall_seconds + travel)
