"""Runs the Spack recipe against a stand-in for Spack, which neither Debian nor conda-forge packages.

Usage: spack_test.py MPICXX
"""

import contextlib
import re
import runpy
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

MPICXX = sys.argv.pop(1)
SOURCE = Path(__file__).resolve().parents[3]
SPACK_NAMES = {"PkgConfig": "pkgconfig", "nlohmann_json": "nlohmann-json", "libhwy": "highway", "Threads": "c"}


class CMakePackage:
    spec = {"mpi": SimpleNamespace(mpicxx=MPICXX)}

    def define(self, name, value):
        return f"-D{name}={value}"

    def define_from_variant(self, name, variant):
        return f"-D{name}=ON"


class Recipe(unittest.TestCase):
    def setUp(self):
        self.spack = mock.Mock(when=contextlib.nullcontext)
        modules = {"spack.package": self.spack,
                   "spack_repo.builtin.build_systems.cmake": SimpleNamespace(CMakePackage=CMakePackage)}
        with mock.patch.dict(sys.modules, modules):
            (recipe,) = SOURCE.glob("packaging/spack/**/package.py")
            self.package = runpy.run_path(str(recipe))["Treefold"]()

    def test_it_fetches_this_checkout(self):
        self.assertEqual(self.package.git, SOURCE.as_uri())

    def test_it_names_all_that_the_build_requires(self):
        named = {re.split("[@ ]", call.args[0])[0] for call in self.spack.depends_on.call_args_list}
        text = (SOURCE / "cmake/Dependencies.cmake").read_text()
        required = re.findall(r"find_package\((\w+).* REQUIRED", text) + re.findall(r"IMPORTED_TARGET (\w+)", text)
        self.assertGreater(len(required), 6)
        self.assertLessEqual({SPACK_NAMES.get(name, name.lower()) for name in required}, named)

    def test_cmake_uses_its_arguments(self):
        with tempfile.TemporaryDirectory() as build:
            done = subprocess.run(["cmake", "-S", SOURCE, "-B", build, *self.package.cmake_args()],
                                  capture_output=True, text=True)
        self.assertEqual((done.returncode, done.stderr), (0, ""))


if __name__ == "__main__":
    unittest.main()
