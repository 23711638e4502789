import os
import re
import unittest
from unittest import mock

from command_case import CommandCase


class Usage(CommandCase):
    def test_every_subcommand_has_an_example(self) -> None:
        names = re.findall(r"^  ([a-z]+) {2,}", self.output_of("--help"), re.MULTILINE)
        self.assertLessEqual({"plan", "run", "show"}, set(names))
        for name in names:
            self.assertRegex(self.output_of(f"{name} --help"), rf"Examples?:\n  .*treefold {name}")
            if name != "info":
                self.assertIn("Limits: ", self.output_of(f"{name} --help"))

    def test_info_names_the_simd_target_and_keeps_settings_as_text(self) -> None:
        with mock.patch.dict(os.environ, TREEFOLD_HOST="a\x1b[2J", TREEFOLD_TRANSPORT="mpi"):
            text = self.output_of("info")
        self.assertRegex(text, r"SIMD target: [A-Z]\w+\nTransports: MPI's sends")
        self.assertIn("is set to a\\x1b[2J", text)

    def test_bad_arguments_are_named(self) -> None:
        self.assertIn("a subcommand is needed", self.error_of(""))
        self.assertIn('"plna" is not a subcommand', self.error_of("plna"))
        self.assertIn("--rnaks", self.error_of("plan --rnaks 4"))
        self.assertIn('--ranks: "0" is not a whole number from 1', self.error_of("plan --ranks 0"))
        self.assertIn('--tc: "2" is not a time', self.error_of("plan --ranks 4 --tc 2 --tm 5us"))


if __name__ == "__main__":
    unittest.main()
