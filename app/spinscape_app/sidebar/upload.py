"""Bringing a file. Only its bytes and its name arrive, and the name is never opened."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import panel_material_ui as pmui

import spinscape as ss
from spinscape import InputError, Problem
from spinscape.formats import Limits
from spinscape.formats.hdf import open_hdf
from spinscape.formats.source import open_source
from spinscape.formats.tables.sheet import TableOptions
from spinscape.memory import format_bytes
from spinscape.study.archive import is_study
from spinscape_app.session.caps import current_caps, refusal
from spinscape_app.session.store import Loaded, Store
from spinscape_app.ui import components, forms

_CHUNK_BYTES = 2 << 20
_AUTOMATIC = "auto"
_WELCOME = (
    "Gset, QUBO, Ising, LP, CNF, JSON, HDF5, a spreadsheet and more, a saved run or a study. The format is detected."
)
# A doubt names the argument that picks each reading, as in (sheet='Costs') or format=maxcut.
_ARGUMENT = re.compile(r"""\b([a-z_]+)=(?:'([^']*)'|"([^"]*)"|([^\s()]*[^\s().,;:]))""")


class FileButton(pmui.FileInput):
    """Collects the chunks itself: the widget checks sizes only in the browser, and keeps a copy of the file."""

    def __init__(self, receive: Callable[[str, bytes], None], refuse: Callable[[str], None], **params: Any) -> None:
        most = current_caps().upload_bytes
        super().__init__(chunk_size=_CHUNK_BYTES, max_file_size=most, **params)
        self._receive, self._refuse, self._most = receive, refuse, most
        self._begin()

    def _begin(self) -> None:
        self._name, self._size = "The upload", 0
        self._chunks: dict[int, bytes] = {}

    def _handle_msg(self, msg: dict[str, Any]) -> None:
        if msg["status"] == "upload_event":
            self._name, self._size = str(msg["name"]), self._size + len(msg["data"])
            if self._size <= self._most:
                self._chunks[msg["chunk"]] = bytes(msg["data"])
            return
        too_large = self._size > self._most or "exceeds" in str(msg.get("error"))
        if too_large:
            self._refuse(str(refusal("The file is too large", format_bytes(self._most), "max_upload")))
        elif msg["status"] == "error":
            self._refuse(f"The upload failed: {msg.get('error')}")
        elif msg["status"] == "finished":
            self._receive(self._name, b"".join(chunk for _, chunk in sorted(self._chunks.items())))
        if msg["status"] == "finished":
            self._send_msg({"status": "finished"})
        self._begin()


def upload_limits() -> Limits:
    return Limits(max_memory=min(current_caps().max_session_memory, 1024))


def open_study(store: Store, name: str, data: bytes) -> None:
    store.load(f"Reading {name}…", partial(ss.load_study, data, name=name, limits=upload_limits()))


class Upload:
    """Keeps the last file, so that it can be read again in another way."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._file: tuple[str, bytes] | None = None
        self._loaded: Problem | None = None
        self._shown_format: str | None = None
        self._filling = False
        label = "Choose or drop a file"
        shape = {"variant": "outlined", "sizing_mode": "stretch_width", "margin": 0}
        button = FileButton(self.receive, store.fail, label=label, uploaded_label=label, **shape)
        formats = {"Detect": _AUTOMATIC} | {kind.title: key for key, kind in ss.FORMATS.items()}
        self._format = forms.select("Format", options=formats)
        vartypes = {"As read": _AUTOMATIC, "Spins": "SPIN", "Bits": "BINARY"}
        self._vartype = forms.select("Variable type", "±1, or 0 and 1.", options=vartypes)
        senses = {"As read": _AUTOMATIC, "Minimise": "min", "Maximise": "max"}
        self._sense = forms.select("Sense", "Which way is better.", options=senses)
        self._options = forms.Form(self._read)
        self._report = components.html(components.caption(_WELCOME))
        self._choices = forms.stack(self._format, forms.line(self._vartype, self._sense), visible=False)
        self._choices.append(self._options.layout)
        self.layout = forms.stack(button, self._report, self._choices)

        self._format.param.watch(self._format_chosen, "value")
        for choice in (self._vartype, self._sense):
            choice.param.watch(self._read, "value")
        store.param.watch(self._report_on, ["problem", "loading"])

    def receive(self, name: str, data: bytes) -> None:
        if is_study(name, data):
            open_study(self._store, name, data)
            return
        self._file, self._filling = (name, data), True
        # What was chosen for the last file would silently misread this one.
        self._format.value = self._vartype.value = self._sense.value = _AUTOMATIC
        self._show_format(None)
        self._choices.visible, self._filling = True, False
        self._read()

    def _format_chosen(self, event: Any) -> None:
        self._show_format(event.new)
        self._read()

    def _show_format(self, key: str | None) -> None:
        kind = ss.FORMATS.get(key or "")
        self._format.helper_text = kind.summary().replace("`", "") if kind else "From the content and the suffix."
        declared = kind.declared() if kind else {}
        # What the format needs to be told, such as a capacity, stands above what any table may be told.
        self._options.show(dict(sorted(declared.items(), key=lambda item: item[0] in TableOptions.declared())))
        self._options.layout.visible = bool(declared)
        self._shown_format = key

    def _read(self, *_: Any) -> None:
        if self._filling or self._file is None:
            return
        name, data = self._file
        chosen = [None if c.value == _AUTOMATIC else c.value for c in (self._format, self._vartype, self._sense)]
        limits = upload_limits()
        try:
            options = self._options.values()
        except InputError as error:
            self._store.fail(str(error))
            return

        def read() -> Loaded:
            problem = ss.load(data, *chosen, name=name, limits=limits, **options)
            if problem.origin["format"] != "spinscape" or any(chosen[1:]) or not _holds_a_run(data, limits):
                self._loaded = problem
                return problem
            try:
                result = ss.load_result(data, name=name, limits=limits)
            except InputError as error:
                raise InputError(f"{error} Its problem is whole: choose a variable type to open that alone.") from None
            self._loaded = result.problem
            return result

        self._loaded = None
        self._store.load(f"Reading {name}…", read)

    def _report_on(self, *_: Any) -> None:
        if self._file is None or self._store.loading:
            return
        text = f"{self._file[0]} is not the problem on show. Change how it is read, or choose another file."
        readings = {}
        if self._loaded is not None and self._loaded is self._store.problem:
            text = " ".join(self._loaded.notes) or f"Opened {self._file[0]}."
            if (key := self._loaded.origin.get("format")) != self._shown_format:
                self._show_format(key)
            readings = self._readings(self._loaded)
        self._report.object = components.caption(text)
        self._store.readings = readings

    def _readings(self, problem: Problem) -> dict[str, Callable[[Any], None]]:
        """What the doubts offer, as far as there is a control for it."""
        controls = {"format": self._format, "vartype": self._vartype, "sense": self._sense} | self._options.controls
        readings: dict[str, Callable[[Any], None]] = {}
        for argument in _ARGUMENT.finditer(" ".join(map(str, problem.origin.get("doubts", ())))):
            name, *spellings = argument.groups("")
            if name in controls and (value := forms.offered(controls[name], "".join(spellings))) is not None:
                readings[f"Read with {argument[0]}"] = partial(_choose, controls[name], value)
        return readings


def _choose(control: Any, value: Any, _: Any) -> None:
    forms.fill(control, value)


def _holds_a_run(data: bytes, limits: Limits) -> bool:
    with open_source(data, None, limits) as source, open_hdf(source) as hdf:
        return "result" in hdf
