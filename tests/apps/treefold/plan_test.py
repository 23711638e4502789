import json
import shutil
import unittest

from command_case import PROFILE, CommandCase, rows_of


class Plan(CommandCase):
    def test_typed_costs_give_the_papers_optimum(self) -> None:
        for ranks, t_c, t_m, optimum, binomial in ((64, 2, 1, 16, 18), (1024, 1, 10, 47, 110)):
            text = self.output_of(f"plan --ranks {ranks} --tc {t_c}us --tm {t_m}µs --collective reduce")
            (row,) = rows_of(text, "collective")
            self.assertEqual((row["predicted"], row["binomial"]), (f"{optimum} us", f"{binomial} us"))
            self.assertLessEqual(float(row["lower bound"].removesuffix(" us")), optimum)

    def test_a_saved_profile_plan_covers_every_size(self) -> None:
        planned = rows_of(self.output_of("plan --ranks 6 -o p.json --profile", PROFILE), "collective")
        shown = rows_of(self.output_of("show p.json"), "rule")
        self.assertEqual([(r["plan"], r["predicted"]) for r in planned], [(r["plan"], r["predicted"]) for r in shown])
        for collective in ("reduce", "allreduce"):
            rules = [rule for rule in self.load("p.json")["rules"] if rule["collective"] == collective]
            self.assertNotIn("min_size", rules[0])
            self.assertNotIn("max_size", rules[-1])
            for below, above in zip(rules, rules[1:]):
                number, unit = below["max_size"].split()
                limit = int(number) * {"B": 1, "KiB": 1 << 10, "MiB": 1 << 20}[unit]
                self.assertEqual(above["min_size"], f"{limit + 1} B")

    def test_ranks_on_one_host_get_the_measured_costs(self) -> None:
        profile = self.load(PROFILE)
        profile["links"] = [{"reach": "cache", "messages": [{"size": 8, "send": 0, "delay": "7ms", "receive": 0}]}]
        self.save("one.json", {**profile, "ranks": 2, "hosts": profile["hosts"][:1]})
        text = self.output_of("plan --profile one.json --size 8 --collective reduce")
        self.assertRegex(text, "^2 ranks")
        self.assertEqual(rows_of(text, "collective")[0]["predicted"], "7 ms")

    def test_options_reach_the_plan(self) -> None:
        self.output_of("plan -n 7 --collective reduce --root 3 --non-commutative --size 1M --segment 64K "
                       "--algorithm binomial -o p.json")
        plan = self.load("p.json")["rules"][0]["plan"]
        self.assertEqual([plan[key] for key in ("algorithm", "root", "ordered", "segment")],
                         ["binomial", 3, True, "64 KiB"])

    def test_a_dash_is_standard_output(self) -> None:
        self.assertEqual(json.loads(self.output_of("plan -n 4 --tc 1us --tm 1us -o -"))["format"], "treefold-plan")
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_ten_thousand_ranks_are_saved_and_too_many_refused(self) -> None:
        self.output_of("plan -n 10000 --size 1M --collective allreduce -o p.json")
        self.assertIn("allreduce on 10000 ranks", self.output_of("show p.json"))
        self.assertIn("to 4194304", self.error_of("plan -n 16777216"))

    def test_the_bound_on_one_host_counts_moving_the_data(self) -> None:
        for row in rows_of(self.output_of("plan --topology pu:2 --size 64K"), "collective"):
            bound, predicted = (float(row[key].removesuffix(" us")) for key in ("lower bound", "predicted"))
            self.assertTrue(predicted / 2.5 < bound <= predicted, row)

    def test_mistakes_lose_nothing(self) -> None:
        shutil.copy(PROFILE, self.folder / "profile.json")
        self.assertIn("also the input", self.error_of("plan --profile profile.json -o ./profile.json"))
        self.assertIn("no rank 4", self.error_of("plan --ranks 4 --root 4 -o profile.json"))
        self.assertEqual(self.load("profile.json"), self.load(PROFILE))
        self.assertIn("--tc", self.error_of("plan --ranks 4 --tm 1us"))
        self.assertIn("give --profile", self.error_of("plan"))


if __name__ == "__main__":
    unittest.main()
