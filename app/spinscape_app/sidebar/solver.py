"""Choosing a method, its budget and its device."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import param

from spinscape import METHODS, InputError, Problem
from spinscape.backends import select as backends
from spinscape.driver import SolveOptions
from spinscape.errors import unknown_name
from spinscape.kernels.threads import available_threads
from spinscape.options import Options
from spinscape_app.session.caps import current_caps
from spinscape_app.session.peers import PEERS
from spinscape_app.session.store import Store
from spinscape_app.ui import forms

DEFAULT_SECONDS = 2.0
"""For a problem that is tried out: a generated or typed one, up to the size of the opening one."""
_SECONDS_IN_EARNEST = 10.0
_MOST_ENTRIES_TRIED_OUT = 100_000
_TIMED, _UNTIMED = "Time limit", "No time limit"
_IN_SIGHT = ("time_limit", "backend", "effort")
# In a link, the bare names belong to the problem.
_PREFIX = "solver."


class SolverChoice(param.Parameterized):
    """Only the controls that the chosen method has are on show."""

    changed = param.Event()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.keeps_seconds = False
        """Until the user or a link has set the time limit, it follows the problem."""
        groups: dict[str, dict[str, str]] = {"Heuristics": {}, "Exact methods": {}, "Other solvers": {}}
        for key, method in METHODS.items():
            groups["Exact methods" if method.exact else "Heuristics"][method.title] = key
        groups["Other solvers"] = {peer.title: key for key, peer in PEERS.items() if peer.available()}
        self.method = forms.select("Method", groups={name: keys for name, keys in groups.items() if keys}, value="auto")
        self._budget = forms.select("Budget", options=[_TIMED])
        self._most_seconds = current_caps().max_seconds
        self._suggested = self._seconds_for(store.problem)
        self.seconds = forms.text_field("Seconds", "Wall time.", self._suggested, sizing_mode=None, width=96)
        self._device = forms.select("Device", "Automatic takes a GPU for a large problem.", options=_devices())
        self._options = forms.Form(self._announce)
        self._budget_line = forms.line(self._budget, self.seconds)
        more = forms.fold("More options", forms.stack(self._device, self._options.layout))
        self.layout = forms.stack(self.method, self._budget_line, more)

        self._method_chosen()
        self.method.param.watch(self._method_chosen, "value")
        for control in (self._budget, self.seconds, self._device):
            control.param.watch(self._announce, "value")
        store.param.watch(self._suggest_seconds, "problem")

    @property
    def device(self) -> str:
        """Where the next run will compute."""
        if self.method.value in PEERS:
            return PEERS[self.method.value].device
        gpus = any(backend.startswith("cuda") for backend in _devices().values())
        if self._device.value == "cpu" or not gpus:
            return f"CPU, {available_threads()} cores"
        label = next(label for label, backend in _devices().items() if backend == self._device.value)
        return "CPU or GPU, by size" if self._device.value == "auto" else label

    def options(self) -> dict[str, Any]:
        """What `solve` takes beside the method, without the defaults."""
        options = self._options.values()
        if self.method.value in PEERS:
            return options
        if self._budget.value != _TIMED:
            options |= {} if self._budget.value == _UNTIMED else {"effort": self._budget.value}
        elif (seconds := forms.as_number("The time limit", forms.typed(self.seconds))) is not None:
            options["time_limit"] = seconds
        return options | ({} if self._device.value == "auto" else {"backend": self._device.value})

    def link(self) -> dict[str, str]:
        """The choice as part of a link. The device is left out, as another machine has others."""
        link = {"method": self.method.value}
        with suppress(InputError):
            options = {"time_limit": None} | self.options()
            options.pop("backend", None)
            for name, value in options.items():
                link[name if name in _IN_SIGHT else _PREFIX + name] = forms.as_text(value) or "none"
        if "effort" in link or self.method.value in PEERS:
            link.pop("time_limit", None)
        return link

    def follow_link(self, link: Mapping[str, str]) -> None:
        method = link.get("method", self.method.value)
        if method not in self.method.values:
            raise InputError(unknown_name("method", method, self.method.values))
        self.method.value = method
        if link.get("effort") in self._budget.values:
            self._budget.value = link["effort"]
        elif link.get("time_limit") == "none":
            self._budget.value = getattr(self._chosen.declared().get("effort"), "default", _UNTIMED)
        elif "time_limit" in link:
            forms.fill(self.seconds, link["time_limit"])
        folded = self._folded()
        given = {name: text for name in folded if (text := link.get(_PREFIX + name))}
        values = {name: forms.from_text(name, folded[name], text) for name, text in given.items()}
        for name, value in values.items():
            (self._chosen if name in self._chosen.declared() else SolveOptions).configure(**{name: value})
        self._options.show(folded, values)

    @property
    def _chosen(self) -> type[Options]:
        return PEERS.get(self.method.value) or METHODS[self.method.value]

    def _seconds_for(self, problem: Problem | None) -> str:
        tried_out = problem is None or (
            problem.origin.keys() & {"family", "typed"} and problem.model.nonzeros <= _MOST_ENTRIES_TRIED_OUT
        )
        return forms.as_text(min(DEFAULT_SECONDS if tried_out else _SECONDS_IN_EARNEST, self._most_seconds))

    def _suggest_seconds(self, event: Any) -> None:
        self.keeps_seconds |= forms.typed(self.seconds) != self._suggested
        if not self.keeps_seconds:
            self._suggested = self._seconds_for(event.new)
            forms.fill(self.seconds, self._suggested)

    def _folded(self) -> dict[str, param.Parameter]:
        common = {} if self.method.value in PEERS else SolveOptions.declared()
        return {name: option for name, option in (self._chosen.declared() | common).items() if name not in _IN_SIGHT}

    def _method_chosen(self, *_: Any) -> None:
        chosen, ours = self._chosen, self.method.value not in PEERS
        self.method.helper_text = chosen.summary()
        efforts = chosen.declared()["effort"].objects if "effort" in chosen.declared() else []
        budgets = {_TIMED: _TIMED} | ({f"Effort: {effort}": effort for effort in efforts} or {_UNTIMED: _UNTIMED})
        self._budget.param.update(
            options=budgets,
            value=self._budget.value if self._budget.value in budgets.values() else _TIMED,
            helper_text="A time, or an effort." if efforts else "A time, or its own steps.",
        )
        self._budget_line.visible = self._device.visible = ours
        kept = {}
        with suppress(InputError):
            kept = {name: value for name, value in self._options.values().items() if name in SolveOptions.declared()}
        self._options.show(self._folded(), kept if ours else {})
        self._announce()

    def _announce(self, *_: Any) -> None:
        self.seconds.visible = self._budget.value == _TIMED and self.method.value not in PEERS
        self.param.trigger("changed")


@cache
def _devices() -> dict[str, str]:
    return backends.devices()
