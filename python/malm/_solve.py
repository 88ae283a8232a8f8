"""Runs the command on a model."""

from __future__ import annotations

import errno
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Mapping

from ._arguments import settings
from ._command import executable
from ._result import Result

_BAD_INPUT = 2  # the command's exit status
_WARNING = "warning: "


class ModelError(ValueError):
    """A model, param or option that malm refuses. The text names the place and the cause."""


class ModelWarning(UserWarning):
    """What one should know before trusting an answer."""


def solve(
    model: str | os.PathLike[str],
    params: Mapping[str, object] | None = None,
    *,
    options: Mapping[str, object] | None = None,
    start: Result | None = None,
    log: bool = False,
) -> Result:
    """Solve a model.

    model: a .malm or .nl file, "example:NAME", or the text of a model.
    params: by name, a number, an array or an expression; for a table, a file or a mapping of columns.
    options: any that `malm -=` lists, such as {"tol": 1e-9}.
    start: an earlier result, whose values replace the guesses.
    log: whether to copy the solver's log to sys.stderr as it goes.
    """
    is_text = isinstance(model, str) and _is_text(model)
    with tempfile.TemporaryDirectory(prefix="malm-") as folder:
        scratch = Path(folder)
        page, answer, text = scratch / "report.html", scratch / "result.json", scratch / "model.malm"
        command = [str(executable()), "solve", "--json", f"--html={page}", *settings(params or {}, scratch)]
        command += [f"--option={name}={value}" for name, value in (options or {}).items()]
        if not log:
            command.append("--quiet")
        if start is not None:
            (scratch / "start.json").write_text(json.dumps(start.json), encoding="utf-8")
            command.append(f"--start={scratch / 'start.json'}")
        text.write_text(str(model) if is_text else "", encoding="utf-8")
        status, said = _run([*command, "--", "-" if is_text else os.fspath(model)], text, answer, log)

        if status == _BAD_INPUT:
            raise ModelError(said.strip())
        if answer.stat().st_size == 0:
            raise RuntimeError(f"malm ended with status {status} and no result\n{said}".strip())
        for line in said.splitlines():
            if line.startswith(_WARNING):
                warnings.warn(line[len(_WARNING):], ModelWarning, stacklevel=2)
        return Result(json.loads(answer.read_bytes()), page.read_text(encoding="utf-8"))


def _is_text(model: str) -> bool:
    is_name = model.startswith("example:") or model.lower().endswith((".malm", ".nl")) or os.path.exists(model)
    return "\n" in model or not is_name


def _run(command: list[str], source: Path, target: Path, log: bool) -> tuple[int, str]:
    """Run a command from one file to another, and return its exit status and its standard error."""
    said = []
    with source.open("rb") as stdin, target.open("wb") as stdout:
        try:
            process = subprocess.Popen(
                command, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
            )
        except OSError as error:
            if errno.E2BIG == error.errno:
                raise ModelError("the params are too long for a command line; give large arrays as a table") from None
            raise
        with process:
            try:
                for line in process.stderr or ():
                    said.append(line)
                    if log:
                        sys.stderr.write(line)
            except BaseException:  # an interrupted notebook must not leave the solver running
                process.kill()
                raise
    return process.returncode, "".join(said)
