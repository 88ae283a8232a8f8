"""The outcome of a solve."""

from __future__ import annotations

import html
from typing import Any, NamedTuple

from ._arrays import gather, numbers

# The height of the report in a notebook, in pixels: its verdict and a first row of plots.
_FRAME_HEIGHT = 640


class Conflict(NamedTuple):
    """A constraint that an inconsistent model misses, or a variable whose bound is in the way."""

    name: str
    violation: float
    bound: bool


class Result:
    """What `solve` returns, whatever the verdict: check `ok` or `status`.

    A value is a float, or a NumPy array if the model's name has indices or is a function of time,
    with the time as the last axis. Without NumPy, arrays are nested lists.
    """

    def __init__(self, json: dict[str, Any], page: str) -> None:
        #: Everything that `malm solve --json` prints.
        self.json = json
        #: The report, as a page that works offline.
        self.html = page
        #: solved, acceptable, inconsistent, unbounded, limit, interrupted or failed.
        self.status: str = json["status"]
        self.message: str = json["message"]
        #: As written, without the penalties of soft constraints.
        self.objective: float = numbers(json["objective"])
        self.iterations: int = json["iterations"]
        #: In a control model, the static unknowns.
        self.variables = gather(json["variables"])
        #: Of the constraints; in a control model, of the point conditions.
        self.multipliers = gather(json["multipliers"])
        #: Of a control model: the time, and each state and control at those times.
        self.trajectory = gather(json.get("trajectory", {}))
        self.costates = gather(json.get("costates", {}))
        self.conflicts = [Conflict(c["name"], numbers(c["violation"]), c["bound"]) for c in json["conflicts"]]

    @property
    def ok(self) -> bool:
        """Whether the model was solved, to the tolerance or to the acceptable one."""
        return self.status in ("solved", "acceptable")

    def __getitem__(self, name: str) -> Any:
        """Return a variable or a trajectory, or one element by the model's own indices, such as "x[2]"."""
        for values in (self.variables, self.trajectory):
            if name in values:
                return values[name]
        for elements in (self.json["variables"], self.json.get("trajectory", {})):
            if (element := name.replace(" ", "")) in elements:
                return numbers(elements[element])
        raise KeyError(f"the model has no {name!r}; it has {', '.join([*self.variables, *self.trajectory])}")

    def __repr__(self) -> str:
        return f"<malm.Result: {self.message}>"

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles and the notebook's apart.
        style = f"width:100%;height:{_FRAME_HEIGHT}px;border:0;resize:vertical"
        return f'<iframe title="malm report" sandbox style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'
