"""Ticks for a logarithmic axis, and for names, in plain text."""

import math
import re

_MOST_TICKS = 6
_LONGEST_TICK = 26
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def log_ticks(low: float, high: float) -> dict[float, str]:
    """Round numbers in the range: 1, 2 and 5 of each decade where there is room, and else whole decades."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ticks = [(digit, power) for power in decades for digit in digits if low <= digit * 10.0**power <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    stride = math.ceil(len(ticks) / _MOST_TICKS) or 1
    return {digit * 10.0**power: _tick(digit, power) for digit, power in ticks[::stride]}


def name_tick(name: str) -> str:
    """Short, and with nothing that Bokeh would typeset as TeX."""
    short = name if len(name) <= _LONGEST_TICK else f"{name[: _LONGEST_TICK - 11]}…{name[-10:]}"
    return re.sub(r"(?<=\$)(?=\$)|(?<=\\)(?=[\[(])", " ", short)


def _tick(digit: int, power: int) -> str:
    if -3 <= power <= 3:
        return f"{digit * 10.0**power:g}"
    return f"{digit}×" * (digit > 1) + "10" + str(power).translate(_SUPERSCRIPTS)
