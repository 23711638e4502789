import unittest

from command_case import PLAN, CommandCase, rows_of


class Run(CommandCase):
    def test_every_shape_gives_the_serial_sum(self) -> None:
        rows = rows_of(self.output_of("run --time 2ms", PLAN, ranks=4), "rule")
        self.assertEqual([row["result"] for row in rows], ["correct"] * 7)
        self.assertEqual(rows[0]["predicted"], "14 us")

    def test_the_trace_has_the_same_steps_predicted_and_measured(self) -> None:
        self.output_of("run --time 2ms --rule 3 --trace trace.json", PLAN, ranks=4)
        events = self.load("trace.json")["traceEvents"]
        threads = {(e["pid"], e["args"]["name"]): e["tid"] for e in events if e["name"] == "thread_name"}
        self.assertEqual(len(threads), 8)
        for process in {process for process, _ in threads}:
            tracks = [[e for e in events if e["ph"] == "X" and e["tid"] == threads[process, name]]
                      for name in ("predicted", "measured")]
            predicted, measured = ([(e["name"], e["args"]) for e in track] for track in tracks)
            self.assertEqual(predicted, measured)
            self.assertEqual({arguments["segment"] for _, arguments in measured}, set(range(8)))
            for track in tracks:
                for step, following in zip(track, track[1:]):
                    self.assertLessEqual(step["ts"] + step["dur"], following["ts"] + 1e-6)

    def test_a_bad_file_or_argument_gets_one_message(self) -> None:
        self.assertIn("is for 4 ranks, but this job has 3", self.error_of("run", PLAN, ranks=3))
        self.assertIn("cannot read missing.json", self.error_of("run missing.json", ranks=2))
        self.assertIn("--size", self.error_of("run --size big", PLAN, ranks=2))


if __name__ == "__main__":
    unittest.main()
