"""How long the report takes to follow a slider or its button, up to the next painted frame.

./run python benchmarks/page.py results/production-line/report.html
"""

import shutil
import statistics
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

MEASURE = """async (selector) => {
  const controls = document.querySelectorAll(selector), times = [];
  for (let k = 0; k < 40; k++) {
    const control = controls[k % controls.length], started = performance.now();
    if (control.type === "range") control.value = 0.25 + (k % 7) / 10;
    control.dispatchEvent(new Event(control.type === "range" ? "input" : "click"));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    times.push(performance.now() - started);
  }
  return times;
}"""


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.goto(Path(sys.argv[1]).resolve().as_uri())
        for name, selector in (("A slider", "input[type=range]"), ("A button", "button")):
            times = page.evaluate(MEASURE, selector)
            print(f"{name}: median {statistics.median(times):.0f} ms, at most {max(times):.0f} ms")


if __name__ == "__main__":
    main()
