"""A slider through the frames of a recording, which can also play them."""

from collections.abc import Callable
from typing import Any

import panel as pn

from spinscape_app.views.figures import button, slider

_TICK_MS = 150
_MOST_TICKS = 100


class Timeline:
    def __init__(self, show: Callable[[int], Any]) -> None:
        self._frames = 1
        self._ticker: Any = None
        self._play = button("Play", self._toggle)
        self._play.width = 70
        self._slider = slider("Time")
        self._slider.param.watch(lambda event: self._frames and show(min(event.new, self._frames - 1)), "value")
        self.controls = [self._play, self._slider]

    def load(self, frames: int, frame: int) -> None:
        """Stop, and move to one frame of a new recording, which the caller shows."""
        self.pause()
        self._frames, self._play.disabled = 0, frames == 1
        self._slider.param.update(end=max(1, frames - 1), value=frame, disabled=frames == 1)
        self._frames = frames

    def pause(self) -> None:
        if self._ticker is not None:
            self._ticker.stop()
        self._ticker, self._play.label = None, "Play"

    def _toggle(self) -> None:
        if self._ticker is not None:
            self.pause()
            return
        if self._slider.value >= self._frames - 1:
            self._slider.value = 0
        self._ticker, self._play.label = pn.state.add_periodic_callback(self._tick, _TICK_MS), "Pause"

    def _tick(self) -> None:
        self._slider.value = min(self._frames - 1, self._slider.value + -(-self._frames // _MOST_TICKS))
        if self._slider.value == self._frames - 1:
            self.pause()
