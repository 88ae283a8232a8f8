"""Gathers the elements that malm lists by name, such as x[1,2], into arrays."""

from __future__ import annotations

import importlib
import math
import re
from typing import Any, Mapping

_ELEMENT = re.compile(r"(.+)\[(-?\d+(?:,-?\d+)*)\]")


def numbers(value: Any) -> Any:
    """Return a JSON number as a float, and nested lists as an array. Null stands for NaN."""
    if not isinstance(value, list):
        return math.nan if value is None else float(value)
    try:
        numpy = importlib.import_module("numpy")
    except ImportError:
        return [numbers(item) for item in value]
    return numpy.array(value, dtype=float)


def gather(named: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values by name, with the elements of each array under the array's name."""
    values: dict[str, Any] = {}
    families: dict[str, dict[tuple[int, ...], Any]] = {}
    for name, value in named.items():
        element = _ELEMENT.fullmatch(name)
        if element is None or element[1] in named:
            values[name] = value
        else:
            values[element[1]] = None  # keeps its place in the model's order
            families.setdefault(element[1], {})[tuple(map(int, element[2].split(",")))] = value
    values.update((stem, _nest(elements)) for stem, elements in families.items())
    return {name: numbers(value) for name, value in values.items()}


def _nest(elements: dict[tuple[int, ...], Any]) -> list[Any]:
    """Return nested lists if the indices fill a box, and else a flat list, in the order of the indices."""
    items = [elements[index] for index in sorted(elements)]
    lengths = [len(set(axis)) for axis in zip(*elements)]
    if math.prod(lengths) == len(items):
        for length in reversed(lengths[1:]):
            items = [items[k:k + length] for k in range(0, len(items), length)]
    return items
