"""The Panel component that shows the list of lessons, the text of a step, or the offer of a first lesson."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

_WEB = Path(__file__).with_name("web")


class Story(JSComponent):
    content = param.Dict({}, doc="What `web/story.js` draws.")

    _esm = (_WEB / "story.js").read_text(encoding="utf-8")
    _stylesheets = [(_WEB / "story.css").read_text(encoding="utf-8")]  # noqa: RUF012

    def __init__(self, act: Callable[[dict[str, Any]], Any], **params: Any) -> None:
        super().__init__(**params)
        self._act = act

    def _handle_msg(self, message: Any) -> None:
        self._act(message)
