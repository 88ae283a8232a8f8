"""Writes Python's values as the command's arguments."""

from __future__ import annotations

import csv
import math
import os
from pathlib import Path
from typing import Any, Iterable, Iterator, Mapping


def settings(params: Mapping[str, object], scratch: Path) -> Iterator[str]:
    """Yield a --set for each param. A table that is given by its columns goes to a file in scratch."""
    for count, (name, value) in enumerate(params.items()):
        if isinstance(value, (str, os.PathLike)):
            text = os.fsdecode(value)
        elif isinstance(value, Mapping) or hasattr(value, "columns"):
            text = str(_write_table(name, value, scratch / f"table{count}.csv"))
        else:
            text = _literal(name, value)
        yield f"--set={name}={text}"


def _literal(name: str, value: Any) -> str:
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers, and pandas' series
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes)):
        return "[" + ",".join(_literal(name, item) for item in value) + "]"
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"the param {name} holds {value!r}, which is not a number") from None
    if math.isnan(number):
        raise ValueError(f"the param {name} holds a NaN")
    return repr(number)


def _write_table(name: str, table: Any, file: Path) -> Path:
    columns = {str(heading): list(values) for heading, values in table.items()}
    lengths = {heading: len(values) for heading, values in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns of the table {name} differ in length: {lengths}")
    with file.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([list(columns), *(map(_cell, row) for row in zip(*columns.values()))])
    return file


def _cell(value: object) -> str:
    return "" if value is None or value != value else str(value)  # only NaN differs from itself
