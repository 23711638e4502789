"""Opens the reports in Chromium, in a network namespace with no way out, and asks it how they are laid out."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import unittest

from command_case import BENCHMARK, PLAN, PROFILE, REPORT, SCHEDULE, CommandCase

ISOLATED = ["unshare", *([] if os.geteuid() == 0 else ["--map-root-user"]), "--net"]

# A report allows no script, so another page holds it in a frame and looks in.
INSPECTOR = """<!DOCTYPE html><iframe src="report.html" width="1200" height="900" onload="
const page = this.contentDocument;
page.querySelectorAll('details').forEach(section => section.open = true);
const figures = [...page.querySelectorAll('figure:has(svg)')].map(figure => {
  const box = figure.querySelector('svg').getBoundingClientRect();
  const outside = [...figure.querySelectorAll('svg text')].filter(text => {
    const at = text.getBoundingClientRect();
    return at.left < box.left - 1 || at.right > box.right + 1 || at.top < box.top - 1 || at.bottom > box.bottom + 1;
  });
  return {caption: figure.firstChild.textContent, area: box.width * box.height,
          cut: outside.map(text => text.textContent),
          words: [...figure.querySelectorAll('text, .legend')].map(text => text.textContent)};
});
document.body.textContent = JSON.stringify({figures, width: page.documentElement.scrollWidth});
"></iframe>"""

LABELS = {"t_c / t_m by size": {"t_c / t_m", "size of each rank's input", "host"},
          "Each algorithm's": {"predicted time", "size of each rank's input", "binomial"},
          "A message of": {"sender", "receiver", "time"},
          "Predicted timeline": {"rank", "time", "send", "critical path"},
          "Core-hours": {"solver"},
          "Time of a call": {"median time", "Treefold", "stock MPI"},
          "Speed-up": {"speed-up", "1x"},
          "Timeline, in rounds": {"node", "round", "send", "combine"}}


class Browser(CommandCase):
    def layout_of(self, file):
        self.output_of("show -o report.html", file)
        (self.folder / "inspector.html").write_text(INSPECTOR)
        done = subprocess.run([*ISOLATED, "chromium", "--headless", "--no-sandbox", "--disable-gpu",
                               "--allow-file-access-from-files", f"--user-data-dir={self.folder}/browser",
                               "--dump-dom", (self.folder / "inspector.html").as_uri()],
                              capture_output=True, text=True, timeout=120, env={**os.environ, "HOME": str(self.folder)})
        body = re.search(r"<body>(\{.*\})", done.stdout)
        self.assertTrue(body, done.stdout + done.stderr)
        return json.loads(html.unescape(body[1]))

    def test_every_picture_is_drawn_whole_with_its_labels(self):
        seen = set()
        for file in (PROFILE, PLAN, SCHEDULE, REPORT, BENCHMARK):
            layout = self.layout_of(file)
            self.assertLessEqual(layout["width"], 1200)
            for figure in layout["figures"]:
                self.assertGreater(figure["area"], 500, figure)
                self.assertEqual(figure["cut"], [], figure["caption"])
                kind = next((kind for kind in LABELS if figure["caption"].startswith(kind)), None)
                seen.add(kind)
                if kind:
                    self.assertLessEqual(LABELS[kind], set(figure["words"]), figure["caption"])
                else:
                    self.assertRegex(figure["words"][-1], "^Each node")
        self.assertEqual(seen, {None, *LABELS})


if __name__ == "__main__":
    if not shutil.which("chromium") or subprocess.run([*ISOLATED, "true"]).returncode != 0:
        sys.exit(77)
    unittest.main()
