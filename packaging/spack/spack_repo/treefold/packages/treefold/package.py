"""Builds the checkout that holds this file. For Spack 1.0 or later."""

from __future__ import annotations

from pathlib import Path

from spack.package import conflicts, depends_on, variant, version, when
from spack_repo.builtin.build_systems.cmake import CMakePackage


class Treefold(CMakePackage):  # type: ignore[misc]
    """MPI reductions planned for the machine they run on, by API or as a preloaded library."""

    git = Path(__file__).resolve().parents[6].as_uri()

    version("main", branch="main")

    variant("tools", default=True, description="Build the treefold command and the benchmarks")
    variant("graphs", default=False, when="+tools", description="Read DOT and GraphML, and add the lp scheduler")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.22:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("nlohmann-json@3.10:", type="build")
    depends_on("mpi@3:")
    depends_on("hwloc@2:")
    depends_on("highway@1:")
    depends_on("fmt@9: +pic")

    with when("+tools"):
        depends_on("cli11", type="build")
        depends_on("zlib-api")
        depends_on("yaml-cpp")

    with when("+graphs"):
        depends_on("graphviz")
        depends_on("expat")
        depends_on("utf8proc")
        depends_on("clp")

    conflicts("%gcc@:11", msg="Treefold needs the C++20 of GCC 12 or later")

    def cmake_args(self) -> list[str]:
        return [
            self.define("BUILD_TESTING", False),
            self.define("MPI_CXX_COMPILER", self.spec["mpi"].mpicxx),
            self.define_from_variant("TREEFOLD_TOOLS", "tools"),
        ]
