"""Bokeh's ticks and their labels, for the two back ends that end in Bokeh."""

from typing import Any

from bokeh.models import CustomJSTicker, CustomJSTickFormatter

_WRITE = """
const value = (logged ? 10 ** tick : tick) / unit, size = Math.abs(value)
if (Math.abs(tick) < 1e-12 * unit && !logged) return "0"
const round = +value.toPrecision(6)
if (size >= 1e-4 && size < 1e5) return String(round).replace("-", "−")
const [digits, power] = round.toExponential().split("e")
const raised = [...String(+power)].map(one => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(one)]).join("")
return (digits == "1" ? "" : digits.replace("-", "−") + "×") + "10" + raised
"""
_ROUND_NUMBERS = """
const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b), decades = high - low
if (!(decades > 0 && decades < 60)) return []
const ticks = []
if (decades < 0.7) {
    const rough = (10 ** high - 10 ** low) / 5, ten = 10 ** Math.floor(Math.log10(rough))
    const step = ten * [1, 2, 5, 10].find(one => one * ten >= rough)
    for (let n = Math.ceil(10 ** low / step); n * step <= 10 ** high; n++) ticks.push(Math.log10(n * step))
    return ticks
}
for (let power = Math.floor(low); power <= high; power++)
    for (const first of decades > 2.5 ? [1] : decades > 1.5 ? [1, 3] : [1, 2, 5]) ticks.push(power + Math.log10(first))
return ticks.filter(tick => tick >= low - 1e-9 && tick <= high + 1e-9)
"""


def plain_ticks(unit: float = 1.0, logged: bool = False) -> Any:
    """Short labels in multiples of `unit`. On a `logged` axis the positions are the values' logarithms."""
    return CustomJSTickFormatter(args={"unit": unit, "logged": logged}, code=_WRITE)


def logged_ticker() -> Any:
    """Ticks at round values, for an axis whose positions are the values' logarithms."""
    return CustomJSTicker(major_code=_ROUND_NUMBERS)
