"""The size of reports, the CPU time of writing them, and how soon Chromium shows them."""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright
from report_runs import make_wafer

from wavebench.procedures import demo

# The analysis and then the page, in a fresh process, so that each pays for its own imports.
_TIMED = """
import sys, time
from wavebench.analysis import analyze_run
result = analyze_run(sys.argv[1])
analysed = time.process_time()
from wavebench.analysis.report.page import render_page
open(sys.argv[2], "w", encoding="utf-8").write(render_page(result))
print(analysed, time.process_time() - analysed)
"""


def command_seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [Path(sys.executable).with_name("wavebench"), *map(str, arguments)]
    status = subprocess.run(command, stdout=subprocess.DEVNULL).returncode
    assert status in (0, 3)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(name: str, run: Path, browser: Browser) -> None:
    report = run.with_suffix(".html")
    timed = subprocess.run([sys.executable, "-c", _TIMED, run, report], check=True, capture_output=True)
    analysis, writing = map(float, timed.stdout.split())
    plain, with_files = (
        command_seconds("analyze", run, *out) for out in ((), ("--out", run.with_suffix("")))
    )
    print(
        f"{name}: {report.stat().st_size / 1e6:.2f} MB; CPU {analysis:.2f} s to analyse, "
        f"{writing:.2f} s for the page; analyze --out takes {with_files / plain:.2f} times analyze"
    )
    page = browser.new_page(viewport={"width": 1280, "height": 850})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def since(start: float) -> str:
        metrics = {one["name"]: one["value"] for one in session.send("Performance.getMetrics")["metrics"]}
        return f"{time.perf_counter() - start:.2f} s ({metrics['TaskDuration']:.2f} s of the page's CPU)"

    start = time.perf_counter()
    page.goto(report.as_uri())
    page.wait_for_selector("figure.ready", timeout=120_000)
    usable = since(start)
    page.wait_for_selector("html[data-drawing=done]", timeout=120_000)
    drawn, height = since(start), page.evaluate("document.documentElement.scrollHeight")
    print(
        f"  {height} pixels; selectors, map and first plot after {usable}; all plots after {drawn}",
        flush=True,
    )
    page.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        demo(folder / "demo")
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        measure("The demo", folder / "demo/run.h5", chromium)
        measure("25 dies at 6 biases", make_wafer(folder / "25.h5", 25, 6), chromium)
        measure("1000 sites", make_wafer(folder / "1000.h5", 1000), chromium)
