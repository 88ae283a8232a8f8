"""Finds the malm executable."""

from __future__ import annotations

import importlib.metadata
import os
import shutil
from pathlib import Path

_NAME = "malm.exe" if os.name == "nt" else "malm"


def _installed() -> Path | None:
    """Return the executable that came with this package, wherever the installer put it."""
    try:
        files = importlib.metadata.files("malm") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    places = [Path(file.locate()) for file in files if file.name == _NAME]
    places.append(Path(__file__).parent.parent / "bin" / _NAME)  # after pip install --target
    return next((place.resolve() for place in places if place.is_file()), None)


def executable() -> Path:
    """Return the malm executable of this package, or failing that the one on PATH."""
    found = shutil.which(str(_installed() or _NAME))
    if found is None:
        raise FileNotFoundError("the malm executable is neither with this package nor on PATH; reinstall the wheel")
    return Path(found)


def put_on_path() -> None:
    """Let Pyomo find malm in an environment that was not activated, such as a notebook's kernel."""
    installed = None if shutil.which(_NAME) else _installed()
    if installed is not None:
        os.environ["PATH"] = os.pathsep.join([os.environ.get("PATH") or os.defpath, str(installed.parent)])
