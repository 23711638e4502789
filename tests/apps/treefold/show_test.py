import re
import shutil
import subprocess
import unittest
from html.parser import HTMLParser
from typing import Optional
from xml.etree import ElementTree

from command_case import BENCHMARK, PLAN, PROFILE, SCHEDULE, CommandCase, rows_of

MARKUP = '<b id="x">&lt;\\N\'{}</b>\x1b[2J'
MARKUP_AS_SHOWN = MARKUP.replace("\x1b", "\\x1b")


class Page(HTMLParser):
    def __init__(self, source: str) -> None:
        super().__init__()
        self.tags: list[str] = []
        self.attributes: set[str] = set()
        self.text = ""
        self.feed(source)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, Optional[str]]]) -> None:
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data: str) -> None:
        self.text += data + "\n"


class Show(CommandCase):
    def test_a_relayed_token_is_a_node_of_its_own(self) -> None:
        self.assertIn("hub  makes the last token\n"
                      "├─ west  sends in round 0\n"
                      "├─ east  sends in round 0\n"
                      "└─ east  sends in round 1\n"
                      "   └─ far  sends in round 0\n", self.output_of("show", SCHEDULE))

    def test_a_plans_tree_and_critical_path_match_a_hand_calculation(self) -> None:
        text = self.output_of("show --rule 5", PLAN)
        self.assertIn("0\n├─ 1\n└─ 2\n   └─ 3\n", text)
        path = rows_of(self.output_of("show --rule 0", PLAN), "critical path")
        self.assertEqual([(stay["critical path"], stay["until"]) for stay in path],
                         [("rank 3", "5 us"), ("rank 2", "13 us"), ("rank 1", "16 us")])

    def test_a_loser_is_explained(self) -> None:
        self.output_of("plan --ranks 64 --tc 1us --tm 10us --collective reduce -o p.json")
        rivals = rows_of(self.output_of("show p.json"), "other candidate")
        (binomial,) = (row for row in rivals if row["other candidate"].startswith("binomial"))
        self.assertEqual((binomial["predicted"], binomial["ratio"]), ("66 us", "2.20x"))
        self.assertRegex(binomial["why it lost, on its critical path"], "50 us more .* 6 sends, against 1")

    def test_a_slow_network_is_blamed_and_no_loser_is_faster(self) -> None:
        message = {"size": 8, "send": "1us", "delay": 0, "receive": "1ms"}
        self.save("slow.json", {**self.load(PROFILE), "links": [{"reach": "network", "messages": [message]}],
                                "hosts": [{"name": f"n{i}"} for i in range(24)], "ranks": 24})
        self.output_of("plan --profile slow.json --size 64K -o p.json")
        for rule in (0, 1):
            for row in rows_of(self.output_of(f"show p.json --rule {rule}"), "other candidate"):
                self.assertGreaterEqual(float(row["ratio"][:-1]), 1)
                self.assertNotIn("combining", row["why it lost, on its critical path"])

    def test_a_short_plan_for_millions_of_ranks_is_not_unrolled(self) -> None:
        rule = {"collective": "reduce_scatter", "ranks": 1 << 24, "plan": {"algorithm": "pairwise", "pairwise": {}}}
        self.save("p.json", {"format": "treefold-plan", "version": 1, "rules": [rule]})
        self.assertIn("that are drawn", self.output_of("show p.json"))

    def files_with_markup_for_names(self) -> list[str]:
        profile = self.load(PROFILE)
        profile["hosts"][2]["name"] = MARKUP
        self.save("profile.json", profile)
        self.output_of("plan --profile profile.json --size 1K -o plan.json")
        schedule = self.load(SCHEDULE)
        schedule["names"][0] = schedule["actions"][0]["node"] = MARKUP
        self.save("schedule.json", schedule)
        return ["profile.json", "plan.json", "schedule.json"]

    def test_names_stay_text_in_the_terminal_and_the_page(self) -> None:
        for name in self.files_with_markup_for_names():
            self.assertIn(MARKUP_AS_SHOWN, self.output_of(f"show {name}"))
            page = Page(self.output_of(f"show {name} --format html"))
            self.assertIn(MARKUP_AS_SHOWN, page.text)
            self.assertFalse({"b", "script", "link", "img"} & set(page.tags))
            self.assertFalse({"id", "src", "href"} & page.attributes)

    @unittest.skipUnless(shutil.which("dot"), "Graphviz is not installed")
    def test_names_stay_text_in_graphviz(self) -> None:
        for name in self.files_with_markup_for_names():
            self.output_of(f"show {name} -o tree.dot")
            svg = subprocess.run(["dot", "-Tsvg", "tree.dot"], cwd=self.folder, capture_output=True, check=True)
            self.assertIn(MARKUP_AS_SHOWN, ElementTree.fromstring(svg.stdout).itertext())

    def test_a_thousand_ranks_fit_a_screenful_and_a_small_page(self) -> None:
        profile = self.load(PROFILE)
        profile["hosts"] = [{**profile["hosts"][i % 2], "name": f"node{i}"} for i in range(1024)]
        self.save("profile.json", profile)
        self.output_of("plan --profile profile.json -n 1024 --collective reduce --size 8 -o p.json")
        self.assertLess(len(self.output_of("show p.json").splitlines()), 120)
        self.assertIn("512 hosts", self.output_of("show profile.json"))
        self.assertEqual(self.output_of("show profile.json --all").count("─ node"), 1024)
        everything = self.output_of("show p.json --all")
        self.assertEqual(len(set(re.findall(r"^[│├└─ ]*\d+  (node\d+)$", everything, re.MULTILINE))), 1024)
        source = self.output_of("show p.json --format html")
        self.assertEqual(Page(source).tags.count("svg"), 4)
        self.assertLess(len(source), 1_000_000)

    def test_a_benchmark_shows_what_each_side_measured(self) -> None:
        benchmark = self.load(BENCHMARK)
        benchmark["rows"][0].update(stock_seconds=3e-6, treefold_seconds=2e-6, stock_wrong=1)
        benchmark["rows"][1].update(stock_seconds=None, treefold_seconds=4e-6)
        self.save("bench.json", benchmark)
        text = self.output_of("show bench.json")
        self.assertRegex(text, r"8 B +3 us +2 us +1.5x +stock\n *4 KiB +- +4 us +-\n")
        self.assertEqual(Page(self.output_of("show bench.json --format html")).tags.count("svg"), 2)

    def test_plan_draws_what_it_is_asked_to_save_as_a_page(self) -> None:
        self.output_of("plan -n 8 --size 1K -o plan.HTML")
        self.assertIn("svg", Page((self.folder / "plan.HTML").read_text(encoding="utf-8")).tags)

    def test_mistakes_are_named(self) -> None:
        self.assertIn("has no rule 7", self.error_of("show --rule 7", PLAN))
        self.assertIn("cannot tell the format of a.doc", self.error_of("show -o a.doc", PLAN))
        self.assertIn("cannot draw a.png", self.error_of("plan -n 4 -o a.png"))
        self.assertIn("this saves data, not a picture", self.error_of("schedule --family ring:4 -o a.html"))
        self.save("other.json", {"format": "zip"})
        self.assertIn("other.json: line 1: format", self.error_of("show other.json"))


if __name__ == "__main__":
    unittest.main()
