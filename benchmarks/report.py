"""How soon a large report is on the screen, in Chromium."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

RINGWATCH = [sys.executable, "-m", "ringwatch"]
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
MARKETS = {
    "200 rings": ["--rings=200", "--shapes=20x10@0.9,50x20@0.6,8x5"],
    "one ring of 1,000 by 1,000": ["--rings=1", "--shapes=1000x1000@0.1"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET_BROWSER
        )
        for name, flags in MARKETS.items():
            report = Path(folder, "report.html")
            simulate = [*RINGWATCH, "simulate", "--per-month=200000", "--days=25", *flags]
            scan = [*RINGWATCH, "scan", "-", "--step=5d", "--report", report]
            subprocess.run(
                scan, input=subprocess.check_output(simulate), capture_output=True, check=True
            )
            page, started = browser.new_page(), time.perf_counter()
            page.goto(report.as_uri())
            page.screenshot()
            seconds, heading = time.perf_counter() - started, page.inner_text("h1")
            megabytes = report.stat().st_size / 1e6
            print(f"{name}: {megabytes:.1f} MB, shown in {seconds:.1f} s ({heading})")


if __name__ == "__main__":
    main()
