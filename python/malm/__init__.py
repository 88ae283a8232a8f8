"""Solve nonlinear optimisation and optimal control models with malm.

>>> import malm
>>> result = malm.solve("param c\\nvar x\\nminimize (x - c)^2", params={"c": 3})
>>> round(result["x"], 6)
3.0
"""

from ._command import executable, put_on_path as _put_on_path
from ._result import Conflict, Result
from ._solve import ModelError, ModelWarning, solve

__all__ = ["Conflict", "ModelError", "ModelWarning", "Result", "executable", "solve"]

_put_on_path()
