"""A plot as a file: a picture for print, or its data."""

import math
import os
from numbers import Real
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from spinscape import InputError
from spinscape.formats.export import csv_row
from spinscape.formats.writing import replacing
from spinscape_app.plots.description import axis_label, description_of, layers_of, title_of

KINDS = ("svg", "pdf", "png", "csv")
_INCHES = 1.5, 20


def save(
    plot: Any, path: str | os.PathLike[str], *, title: str | None = None, size: tuple[float, float] | None = None
) -> None:
    """Write a plot as a picture for print, with its title, axes and legend, or write its data as a table.

    Args:
        plot: What any function of `spinscape_app.plots` returned.
        path: A file name that ends in .svg, .pdf or .png (600 dots an inch), or in .csv for the data.
        title: In place of the plot's own. With "", there is none.
        size: Width and height in inches. By default it is 3.4 wide, a column of a journal, and as high as it needs.

    Example:
        >>> import pathlib, tempfile
        >>> import spinscape as ss
        >>> from spinscape_app import plots
        >>> levels = plots.level_plot(ss.generate("complete", 6, seed=1))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plots.save(levels, f"{folder}/levels.pdf", title="Lowest levels")
        ...     pathlib.Path(folder, "levels.pdf").read_bytes()[:4]
        b'%PDF'
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the plot and then a file name, such as 'gap.svg', not a {type(path).__name__}.")
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InputError(f"The name of a plot's file must end in .svg, .pdf, .png or .csv, and {path} does not.")
    data = plot_bytes(plot, kind, title=title, size=size)
    with replacing(path) as stream:
        stream.write(data)


def plot_bytes(
    plot: Any, kind: str, *, title: str | None = None, size: tuple[float, float] | None = None, subject: str = ""
) -> bytes:
    """The content of the file. Any thread may ask for it. `subject` makes the title of a plot that describes none."""
    plot = current_frame(plot)
    if not isinstance(title, str | None):
        raise InputError(f"title must be text, not {title!r}.")
    if size is not None and not _is_size(size):
        raise InputError(f"size must be a width and a height of {_INCHES[0]} to {_INCHES[1]} inches, not {size!r}.")
    if kind == "csv":
        return _csv_bytes(_table_of(plot))
    # Matplotlib takes a second to load.
    from spinscape_app.plots.printing import picture_bytes

    return picture_bytes(plot, kind, title_of(plot, subject) if title is None else title, size)


def current_frame(plot: Any) -> Any:
    """What a live plot shows now, and any other plot as it is."""
    if isinstance(plot, hv.DynamicMap) and not plot.kdims:
        plot = plot[()]
    if not isinstance(plot, hv.Element | hv.Overlay | hv.NdOverlay):
        raise InputError(f"Expected one plot, as spinscape_app.plots returns them, not a {type(plot).__name__}.")
    return plot


def _is_size(size: Any) -> bool:
    pair = isinstance(size, tuple | list) and len(size) == 2
    return pair and all(isinstance(side, Real) and _INCHES[0] <= float(side) <= _INCHES[1] for side in size)


def _table_of(plot: Any) -> pd.DataFrame:
    """A row for each mark, under the name of its layer."""
    if (table := description_of(plot).table) is not None:
        return table
    across, up = axis_label(plot, "x"), axis_label(plot, "y")
    parts = [pd.DataFrame(columns=["series", across, up])]
    for layer in layers_of(plot):
        # As objects, so that whole numbers stay whole beside the layers that lack their column.
        part = pd.DataFrame(_columns_of(layer, across, up)).astype(object)
        parts.append(part.assign(series=layer.label or type(layer).__name__.lower()))
    return pd.concat(parts)


def _columns_of(layer: hv.Element, across: str, up: str) -> dict[str, Any]:
    if isinstance(layer, hv.HLine | hv.HSpan | hv.VLine | hv.VSpan):
        return {up if isinstance(layer, hv.HLine | hv.HSpan) else across: np.ravel(layer.data)}
    if isinstance(layer, hv.Text):
        return {across: [layer.x], up: [layer.y], "text": [layer.text]}
    names = [dimension.pprint_label for dimension in layer.dimensions()]
    places = [across, up, f"{across}, end", f"{up}, end"]
    if isinstance(layer, hv.HLines | hv.VLines):
        places = [up if isinstance(layer, hv.HLines) else across]
    count = min(len(places), 4 if isinstance(layer, hv.Segments | hv.Rectangles) else 2)
    names[:count] = places[:count]
    columns = {name: layer.dimension_values(index) for index, name in enumerate(names)}
    if isinstance(layer, hv.Histogram):
        columns |= {"bin start": layer.edges[:-1], "bin end": layer.edges[1:]}
    return columns


def _csv_bytes(table: pd.DataFrame) -> bytes:
    rows = [list(table), *([_cell(value) for value in row] for row in table.astype(object).to_numpy())]
    text = "".join(csv_row(row) + "\r\n" for row in rows)
    # Without the mark, Excel would read the labels in the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _cell(value: Any) -> Any:
    """Python's own numbers, which are not mistaken for labels that begin with a minus."""
    value = value.item() if isinstance(value, np.generic) else value
    return "" if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)) else value
