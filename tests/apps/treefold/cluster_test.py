"""From a cluster's own files to advice."""

import gzip
import lzma
import unittest

from command_case import WORKLOAD, CommandCase, rows_of

TOPOLOGY = "SwitchName=s0 Nodes=n[01-04]\nSwitchName=s1 Nodes=n[05-08]\nSwitchName=top Switches=s[0-1]\n"
NETWORK = "plan --network topology.conf --latency 500us,1ms --bandwidth 400Mb/s --size 8"


class Cluster(CommandCase):
    def setUp(self):
        super().setUp()
        (self.folder / "topology.conf").write_text(TOPOLOGY)
        self.output_of(f"{NETWORK} --save-profile typed.json")
        slow = self.load("typed.json")
        slow["hosts"][2]["bandwidth"] = "10 MB/s"
        self.save("slow.json", slow)

    def test_show_leads_with_a_whole_message_and_the_ratio(self):
        costs = {row["cost"]: row for row in rows_of(self.output_of("show typed.json --tc 2ms"), "cost")}
        near, far = costs["t_m, network, in a rack"], costs["t_m, network, across racks"]
        self.assertEqual((near["8 B"], near["1 MiB"], far["8 B"]), ("1 ms*", "22 ms*", "3 ms*"))
        self.assertEqual(costs["t_c / t_m, network, in a rack"]["8 B"], "2*")

    def test_a_workload_is_shown_alone_and_on_a_profile(self):
        self.assertEqual(rows_of(self.output_of("show", WORKLOAD), "collective")[0]["share"], "57%")
        rows = rows_of(self.output_of("show typed.json --workload", WORKLOAD), "collective")
        self.assertEqual([row["t_c"] for row in rows if row["size"] == "100 B"], ["3 us"])

    def test_a_slow_host_is_named_and_left_out(self):
        self.assertIn("The port of n03 is 5 times slower than its rack's", self.output_of("show slow.json"))
        answers = {row["what if"]: row for row in
                   rows_of(self.output_of("plan --profile slow.json --workload", WORKLOAD), "what if")}
        self.assertEqual([answers[key]["ranks"] for key in ("as it is", "hosts=2x", "without=n03")], ["8", "16", "7"])
        self.assertAlmostEqual(float(answers["latency=0.5x"]["speed-up"][:-1]), 2, delta=0.05)
        self.assertIn("no rank on host", self.error_of("plan --profile slow.json --what-if without=n3"))

    def test_only_a_slower_machine_fails_a_comparison(self):
        self.assertIn("n03: port bandwidth", self.output_of("show typed.json slow.json"))
        self.assertEqual(self.start("show typed.json slow.json --fail-if-slower", ranks=None).returncode, 3)
        self.assertIn("5x faster", self.output_of("show slow.json typed.json --fail-if-slower"))
        self.assertIn("None", self.output_of("show typed.json slow.json --fail-if-slower --tolerance 500%"))

    def test_hosts_give_the_placement_and_the_plan_keeps_it(self):
        (self.folder / "hosts").write_text("n07.cluster.example slots=3\nn02 slots=2\n")
        planned = rows_of(self.output_of(f"{NETWORK} --hostfile hosts -n 4 -o p.json"), "collective")
        self.assertEqual(self.load("p.json")["placement"], [{"host": "n07", "ranks": 3}, {"host": "n02", "ranks": 1}])
        self.assertIn(f"takes {planned[0]['predicted']}", self.output_of("show p.json"))
        self.assertEqual(rows_of(self.output_of(f"{NETWORK} --hosts n[01-02]"), "collective")[0]["predicted"], "1 ms")
        self.assertIn("only 5 slots", self.error_of(f"{NETWORK} --hostfile hosts -n 6"))
        self.assertIn('no costs for host "n09"', self.error_of(f"{NETWORK} --hosts n[08-09]"))

    def test_a_described_host_gets_a_rank_on_each_core(self):
        (self.folder / "host.xml").write_text("not XML")
        self.assertIn("host.xml", self.error_of("plan --topology host.xml"))
        self.assertIn("--network", self.error_of("plan --topology topology.conf"))
        self.assertRegex(self.output_of("plan --topology pu:6 --hosts a,b --size 8"), "^12 ranks, .* 2 hosts")

    def test_packed_files_are_read_or_named(self):
        packed = gzip.compress(TOPOLOGY[:40].encode()) + gzip.compress(TOPOLOGY[40:].encode())
        for name, data in (("whole", packed), ("cut", packed[:-9]), ("xz", lzma.compress(TOPOLOGY.encode()))):
            (self.folder / name).write_bytes(data)
        if "built without" in self.start("schedule --tc 1 --tm 1 --graph whole", ranks=None).stderr:
            self.skipTest("this build lacks zlib")
        self.assertIn("nodes 11, edges 10", self.output_of("schedule --tc 1 --tm 1 --graph whole"))
        self.assertIn("cut short", self.error_of("schedule --tc 1 --tm 1 --graph cut"))
        self.assertIn("packed with xz", self.error_of("schedule --tc 1 --tm 1 --graph xz"))


if __name__ == "__main__":
    unittest.main()
