"""Runs the examples of one page of the manual: the fenced blocks under a `<!-- test -->` line.

They run in order, in one scratch folder. Treefold is installed under $PREFIX and is on the search paths, and
./app is an ordinary MPI program. C and C++ without a main() becomes the body of one.
"""
import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

MARK = "<!-- test -->"
EXAMPLE = re.compile(MARK + r"\n *```(\w+)\n(.*?)\n *```", re.DOTALL)
COMPILERS = {"c": "cc -std=c11", "cpp": "c++ -std=c++20"}


def whole_program(code: str) -> str:
    if re.search(r"\bmain\(", code):
        return code + "\n"
    lines = code.splitlines()
    includes = [line for line in lines if line.startswith("#include")]
    body = [line for line in lines if line not in includes]
    return "\n".join(["#include <mpi.h>", *includes, "int main(int argc, char** argv) {",
                      "MPI_Init(&argc, &argv);", "{", *body, "}", "return MPI_Finalize();", "}\n"])


def script_for(language: str, code: str, folder: Path) -> str:
    if language in ("sh", "bash"):
        return code
    if language not in COMPILERS:
        sys.exit(f"cannot run a block of '{language}'")
    source = folder / f"example.{language}"
    source.write_text(whole_program(code))
    return (f"{COMPILERS[language]} {source.name} $(pkg-config --cflags --libs treefold) -lm -o example\n"
            "mpiexec -n 2 ./example")


def installed_environment(build: Path, prefix: Path) -> dict[str, str]:
    subprocess.run(["cmake", "--install", build, "--prefix", prefix], check=True, stdout=subprocess.DEVNULL)
    environment = dict(os.environ, PREFIX=str(prefix))
    searched = {"PATH": [prefix / "bin", build / "bin"], "LD_LIBRARY_PATH": [prefix / "lib"],
                "PKG_CONFIG_PATH": [prefix / "lib/pkgconfig"]}
    for name, folders in searched.items():
        environment[name] = os.pathsep.join(filter(None, [*map(str, folders), os.environ.get(name)]))
    return environment


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("page", "build", "app"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    text = arguments.page.read_text(encoding="utf-8")
    examples = list(EXAMPLE.finditer(text))
    if len(examples) != sum(line.strip() == MARK for line in text.splitlines()):
        sys.exit(f"{arguments.page}: a {MARK} line has no fenced block just below it")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        environment = installed_environment(arguments.build, folder / "prefix")
        shutil.copy(arguments.app, folder / "app")
        for example in examples:
            line = text.count("\n", 0, example.start()) + 1
            print(f"{arguments.page}:{line}", flush=True)
            script = script_for(example[1], textwrap.dedent(example[2]), folder)
            if subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], cwd=folder, env=environment,
                              stdin=subprocess.DEVNULL).returncode != 0:
                sys.exit(f"{arguments.page}:{line}: this example failed")


if __name__ == "__main__":
    main()
