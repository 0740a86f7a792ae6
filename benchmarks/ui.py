"""The live page: how soon a saved sweep is drawn, and how much a watched run is slowed.

    python benchmarks/ui.py [SWEEPS]

A calibrated, biased run of 50 ms sweeps is measured four times on the simulator: unwatched, watched,
watched, unwatched, so that a steady drift of the machine cancels. Run, server and Chromium are processes
of their own. Each run waits at its device's prompt until the page is up, and is timed from its first sweep
to its last. A sweep counts as shown at the first painted frame that holds it or a later one.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from wavebench import procedures

WAVEBENCH = [sys.executable, "-P", "-m", "wavebench.cli"]
BENCH = {
    "instruments": {
        "vna": {"driver": "keysight-pna", "address": "sim"},
        "supply": {"driver": "keysight-b2900", "address": "sim"},
    },
    "bias": {"gate": {"instrument": "supply", "channel": 1}, "drain": {"instrument": "supply", "channel": 2}},
    "simulation": {"sweep_time": 0.05},
}
# Once the caption has changed and no figure of that part is stale, the next frame paints them.
NOTE_FRAMES = """() => {
  window.frames_ = [];
  const latest = document.getElementById("latest");
  const look = () => {
    const number = Number(latest.querySelector(".caption")?.textContent.match(/\\d+/));
    const figures = [...latest.querySelectorAll("figure.drawn")].map(wavebench.figureOf);
    if (number > (frames_.at(-1)?.[0] ?? 0) && figures.every((one) => one && !one.isStale)) {
      const frame = [number, Infinity];
      frames_.push(frame);
      requestAnimationFrame(() => setTimeout(() => (frame[1] = Date.now() / 1000)));
    } else if (number > (frames_.at(-1)?.[0] ?? 0)) setTimeout(look, 10);
  };
  new MutationObserver(look).observe(latest, {childList: true});
}"""


def plan(sweeps: int) -> dict[str, object]:
    return {
        "device": "fet",
        "sweep": {"start": "1 GHz", "stop": "20 GHz", "points": 201},
        "bias": {
            "gate": {"min": -3, "max": 0.5, "max_current": "1 mA"},
            "drain": {"max": 4, "max_current": 0.12},
        },
        "steps": [
            {"procedure": "calibrate", "method": "solt", "kit": "simulated"},
            {"procedure": "sparameters", "bias": {"gate": -0.5, "drain": 3}, "repeat": sweeps},
        ],
        "limits": [{"quantity": "sparameters.s21_db", "band": ["1 GHz", "10 GHz"], "min": "5 dB"}],
    }


def one_run(folder: Path, name: str, page: Page, url: str | None) -> tuple[float, list[float]]:
    """Its seconds from the first sweep to the last and, if it is watched, each sweep's delay."""
    out, saved = folder / name, {}
    command = [*WAVEBENCH, "run", folder / "plan.yaml", "--bench", folder / "bench.yaml", "--out", out]
    command += ["--rehearse", "--remote", "--events"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as run:
        for event in map(json.loads, run.stdout):
            if event["event"] == "saved" and event["step"] == "first/sparameters":
                saved[event["index"] + 1] = time.time()
            elif event["event"] == "prompt" and "site last" in event["message"]:
                break
            elif event["event"] == "prompt":
                if url and "site first" in event["message"]:
                    page.goto(f"{url}&view=run&run={name}")
                    page.wait_for_selector("html[data-drawing=done] #latest figure.ready")
                    page.evaluate(NOTE_FRAMES)
                procedures.answer_prompt(out, "yes")
        delays = []
        if url:
            page.wait_for_function(
                f"() => frames_.at(-1)?.[0] == {max(saved)} && frames_.at(-1)[1] < Infinity"
            )
            frames = page.evaluate("frames_")
            delays = [
                next(at for shown, at in frames if shown >= index) - when for index, when in saved.items()
            ]
            page.goto("about:blank")
        procedures.stop_run(out)
        run.communicate()
    return max(saved.values()) - min(saved.values()), delays


def main(sweeps: int = 80) -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, os.environ["WAVEBENCH_STATE_DIR"] = Path(name), name
        (folder / "bench.yaml").write_text(json.dumps(BENCH), "utf-8")
        # The second site's prompt keeps the run open until its last sweep is drawn.
        (folder / "plan.yaml").write_text(json.dumps(plan(sweeps) | {"sites": ["first", "last"]}), "utf-8")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        with subprocess.Popen(
            [*WAVEBENCH, "ui", name, "--no-browser"], stdout=subprocess.PIPE, text=True
        ) as ui:
            try:
                url = ui.stdout.readline().strip()
                order = [None, url, url, None]
                runs = [one_run(folder, f"{number}.h5", page, one) for number, one in enumerate(order)]
            finally:
                ui.terminate()
    (first, _), (second, early), (third, late), (fourth, _) = runs
    median, most, worst = np.percentile(early + late, [50, 95, 100])
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    print(f"saved to drawn: median {median:.2f} s, 95 % within {most:.2f} s, worst {worst:.2f} s")
    slower = 100 * ((second + third) / (first + fourth) - 1)
    print(
        f"watched {second:.2f} and {third:.2f} s, unwatched {first:.2f} and {fourth:.2f} s: {slower:+.1f} %"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
