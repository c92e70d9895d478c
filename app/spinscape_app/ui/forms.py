"""Controls made from declared options, each with its line of help, and those options as the text of a link."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from spinscape import InputError
from spinscape_app.ui.components import LAYOUT_STYLE

_FIELD = {"size": "small", "sizing_mode": "stretch_width", "margin": 0, "styles": {"min-width": "0"}}
_YES_NO = {"Yes": True, "No": False}
# It stands for None, which a select would show as empty.
_DEFAULT = "default"
_FOLD_SX = {
    "border": "none",
    "overflow": "visible",
    "& .details-header": {"padding": 0, "minHeight": "22px", "background": "none", "color": "primary.main"},
    "& .details-header p": {"fontSize": "13px", "display": "block"},
    "& .details-header button": {"all": "unset", "borderRadius": "3px", "&:focus-visible": {"outline": "2px solid"}},
    "& .details-expand-button": {"display": "none"},
    "& .details-content": {"overflow": "visible", "maxHeight": "none"},
    "& .details-content > div": {"padding": "10px 0 0"},
}


def select(label: str, help: str = "", **params: Any) -> pmui.Select:
    return pmui.Select(label=label, helper_text=help, **_FIELD | params)


def several(label: str, **params: Any) -> pmui.MultiChoice:
    """What is chosen leaves the menu, so it needs a chip, whose cross takes it back."""
    sx = {"& .MuiSelect-select": {"padding": "7px 8px 5px"}, "& .MuiChip-root": {"height": "22px"}}
    return pmui.MultiChoice(label=label, sizing_mode="stretch_width", margin=0, sx=sx, **params)


def text_field(label: str, help: str = "", value: Any = None, **params: Any) -> pmui.TextInput:
    """For numbers too: unlike the number widgets it can be empty, takes 1e-3, and hides no digits."""
    return pmui.TextInput(label=label, helper_text=help, value=as_text(value), **_FIELD | params)


def stack(*objects: Any, **params: Any) -> pn.Column:
    """Controls one above another."""
    styles = {"gap": "12px", "min-width": "0"} | params.pop("styles", {})
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "styles": styles, "stylesheets": [LAYOUT_STYLE]}
    return pn.Column(*objects, **defaults | params)


def line(*objects: Any, **params: Any) -> pn.Row:
    """Controls side by side."""
    styles = {"gap": "10px", "min-width": "0"} | params.pop("styles", {})
    return pn.Row(*objects, **{"sizing_mode": "stretch_width", "margin": 0, "styles": styles} | params)


def fold(title: str, content: Any) -> pmui.Details:
    """Controls that are out of sight until asked for."""
    params = {"collapsed": True, "scrollable_height": 10_000, "sizing_mode": "stretch_width", "margin": 0}
    details = pmui.Details(title=fold_title(title), sx=_FOLD_SX, **params)

    def fill_once_opened(_: Any) -> None:
        # Every control adds to the time that a page takes to open.
        if not details.objects:
            details.objects = [content]

    details.param.watch(fill_once_opened, "collapsed")
    return details


def fold_title(text: str) -> str:
    """A fold's own header takes only the mouse. A button in it takes the keyboard too."""
    return f'<button type="button">{escape(text)}</button>'


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def as_number(name: str, text: str) -> float | int | None:
    """What was typed, or None for nothing."""
    cleaned = text.strip().replace("−", "-")
    for kind in (int, float):
        try:
            return kind(cleaned) if cleaned else None
        except ValueError:
            continue
    raise InputError(f"{name} must be a number, not {text!r}.")


def from_text(name: str, option: param.Parameter, text: str) -> Any:
    """An option's value from a link or a field. Whether it is allowed is for its declaration to say."""
    if isinstance(option, param.Number):
        number = as_number(name, text)
        return option.default if number is None else number
    choices = [True, False] if isinstance(option, param.Boolean) else getattr(option, "objects", [])
    return next((choice for choice in choices if text.lower() in _spellings(choice)), text)


def _spellings(choice: Any) -> tuple[str, ...]:
    return ("", _DEFAULT) if choice is None else (as_text(choice).lower(),)


class Form:
    """A control for each of some declared options."""

    def __init__(self, changed: Callable[[], None] = lambda: None) -> None:
        self.layout = stack()
        self._changed = changed
        self._declared: Mapping[str, param.Parameter] = {}
        self.controls: dict[str, Any] = {}
        self._filling = False

    def show(self, declared: Mapping[str, param.Parameter], values: Mapping[str, Any] | None = None) -> None:
        """Show these options, at these values or else their defaults."""
        wanted = {name: (values or {}).get(name, option.default) for name, option in declared.items()}
        if declared != self._declared:
            self._declared = declared
            self.controls = {name: self._control(name, declared[name], wanted[name]) for name in declared}
            self.layout[:] = list(self.controls.values())
            return
        self._filling = True
        try:
            for name, control in self.controls.items():
                fill(control, wanted[name])
        finally:
            self._filling = False

    def values(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {name: from_text(name, option, typed(self.controls[name])) for name, option in self._declared.items()}
        return {
            name: value for name, value in values.items() if as_text(value) != as_text(self._declared[name].default)
        }

    def _control(self, name: str, option: param.Parameter, value: Any) -> Any:
        label = name.replace("num_", "").replace("_", " ").capitalize()
        if isinstance(option, param.Boolean):
            control = select(label, option.doc, options=_YES_NO, value=value)
        elif isinstance(option, param.Selector):
            choices = {as_text(choice) or _DEFAULT: _DEFAULT if choice is None else choice for choice in option.objects}
            control = select(label, option.doc, options=choices, value=_DEFAULT if value is None else value)
        else:
            control = text_field(label, option.doc, value)
        control.param.watch(lambda _: self._filling or self._changed(), "value")
        return control


def typed(control: Any) -> str:
    """What a control shows. A field's `value` is sent on leaving it, and can arrive after the click on Run."""
    return (control.value_input or "") if isinstance(control, pmui.TextInput) else as_text(control.value)


def offered(control: Any, text: str) -> Any:
    """The value that a control would have for this text, or None if it has no such choice."""
    if isinstance(control, pmui.TextInput):
        return text
    return next((choice for choice in control.values if text.lower() in _spellings(choice)), None)


def fill(control: Any, value: Any) -> None:
    if isinstance(control, pmui.TextInput):
        control.value = as_text(value)
    else:
        control.value = _DEFAULT if value is None else value
