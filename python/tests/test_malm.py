"""Tests of the installed wheel. They pass with NumPy and without."""

from __future__ import annotations

import contextlib
import doctest
import html
import importlib.util
import io
import math
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import malm

# The double integrator, moved by d in unit time: u = 6d(1 - 2t), at a cost of 12d².
CART = """
param d = 1
time t in [0, 1]
state x, v
control u
x' = v
v' = u
x(0) = 0
v(0) = 0
x(1) = d
v(1) = 0
minimize integral(u^2)
"""

LINE = """
data obs = "line.csv"
var slope
fit[i in 1..rows(obs)]: slope*obs.t[i] = obs.y[i] omega 1
"""


class SolveTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.mkdtemp()
        self.addCleanup(shutil.rmtree, folder)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder)

    def assert_near(self, got: Any, want: Any, tolerance: float = 1e-6) -> None:
        if isinstance(want, list):
            self.assertEqual(len(got), len(want))
            for one, other in zip(got, want):
                self.assert_near(one, other, tolerance)
        else:
            self.assertAlmostEqual(got, want, delta=tolerance)

    def test_arrays_keep_their_shape(self) -> None:
        result = malm.solve("""
            param A = [[0, 0, 0], [0, 0, 0]]
            var x[1..2, 1..3], y[-1..0]
            minimize sum(i in 1..2, j in 1..3, (x[i, j] - A[i, j])^2) + y[-1]^2 + y[0]^2
            floor[k in -1..0]: y[k] >= k + 2
            """, {"A": [[1, 2, 3], [4, 5, -6e-1]]})
        self.assertTrue(result.ok)
        self.assert_near(result["x"], [[1, 2, 3], [4, 5, -0.6]])
        self.assert_near([result["y"], result.multipliers["floor"]], [[1, 2], [2, 4]])
        self.assert_near([result["x[2, 1]"], result["y[-1]"], result.objective], [4, 1, 5])
        self.assertEqual(type(result["x"]).__name__, "ndarray" if importlib.util.find_spec("numpy") else "list")
        with self.assertRaisesRegex(KeyError, "no 'z'; it has x, y"):
            result["z"]

    def test_control_model_from_a_file(self) -> None:
        Path("-cart.malm").write_text(CART)
        for result in (malm.solve("-cart.malm", {"d": "1 + 1"}), malm.solve(Path("-cart.malm"), {"d": 2})):
            self.assert_near(result.objective, 48, 1e-4)
            self.assert_near(result["u"], [12 * (1 - 2 * t) for t in result["t"]], 1e-3)

    def test_tables(self) -> None:
        Path("line.csv").write_text("t,y\n1,2\n2,4\n")
        Path("other.csv").write_text("t,y\n1,5\n")
        self.assert_near(malm.solve(LINE)["slope"], 2)
        self.assert_near(malm.solve(LINE, {"obs": Path("other.csv")})["slope"], 5)
        self.assert_near(malm.solve(LINE, {"obs": {"t": [1, 2], "y": (3, 1)}})["slope"], 1)
        with self.assertRaisesRegex(ValueError, "differ in length"):
            malm.solve(LINE, {"obs": {"t": [1, 2], "y": [3]}})

    def test_verdicts_are_results(self) -> None:
        result = malm.solve("var x\none: x = 1\nthree: x = 3")
        self.assertEqual((result.ok, result.status), (False, "inconsistent"))
        self.assertEqual({conflict.name for conflict in result.conflicts}, {"one", "three"})
        self.assert_near(result["x"], 2)
        self.assertEqual(malm.solve("example:hs71", options={"max_iter": 1}).status, "limit")

    def test_start(self) -> None:
        wells = "param g = 1\nvar x guess g\nminimize (x^2 - 1)^2"
        self.assert_near(malm.solve(wells, start=malm.solve(wells, {"g": -2}))["x"], -1)

    def test_mistakes_are_named(self) -> None:
        with self.assertRaisesRegex(malm.ModelError, r'2:10: unknown name "y"'):
            malm.solve("var x\nminimize y")
        with self.assertRaisesRegex(malm.ModelError, "absent.malm: no such file"):
            malm.solve("absent.malm")
        with self.assertRaisesRegex(malm.ModelError, 'did you mean "max_iter"'):
            malm.solve(CART, options={"max_itre": 3})
        with self.assertRaisesRegex(malm.ModelError, "too long for a command line"):
            malm.solve(CART, {"d": [math.pi] * 200_000})
        with self.assertRaisesRegex(TypeError, "the param d holds None"):
            malm.solve(CART, {"d": [None]})
        with self.assertRaisesRegex(ValueError, "the param d holds a NaN"):
            malm.solve(CART, {"d": math.nan})

    def test_log_and_warnings(self) -> None:
        for log in (False, True):
            with contextlib.redirect_stderr(io.StringIO()) as said, self.assertWarnsRegex(malm.ModelWarning, "s_max"):
                malm.solve("example:hs71", options={"s_max": 1}, log=log)
            self.assertEqual("objective" in said.getvalue(), log)

    def test_notebook_shows_the_report(self) -> None:
        result = malm.solve(CART)
        frame = re.fullmatch(r'<iframe [^>]* srcdoc="([^"<]*)"></iframe>', result._repr_html_())
        self.assertEqual(frame and html.unescape(frame[1]), result.html)
        self.assertIn("<svg", result.html)

    def test_command_is_on_the_path(self) -> None:
        self.assertIsNotNone(shutil.which("malm"))
        version = subprocess.run([malm.executable(), "-v"], capture_output=True, text=True, check=True).stdout
        self.assertRegex(version, r"^malm \d+\.\d+\.\d+ ")

    def test_examples_in_the_documentation(self) -> None:
        manual = Path(__file__).parents[2] / "docs" / "python.md"
        for outcome in (doctest.testmod(malm), doctest.testfile(str(manual), False, optionflags=doctest.ELLIPSIS)):
            self.assertEqual((outcome.failed, outcome.attempted > 0), (0, True))
