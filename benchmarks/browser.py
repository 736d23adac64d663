"""What a user of `detailnet serve` waits for, timed inside Chromium."""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import detailnet
from benchmarks.results import Row, Unavailable, duration, timed
from benchmarks.workload import Workload, shared

CUSTOMERS, EDITS = 300, 7
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")

# From the mouse's release to the first frame that shows the server's answer.
_TIME_THE_NEXT_CHANGE = """() => {
  window.answered = new Promise((resolve) => addEventListener("pointerup", () => {
    const released = performance.now();
    const done = () => requestAnimationFrame(() => resolve((performance.now() - released) / 1000));
    new MutationObserver(done).observe(document.querySelector(".summary"), { childList: true });
  }, { once: true, capture: true }));
}"""
_POLE_PIXEL = """(place) => {
  const { map, layout } = App.screen, { left, top } = map.canvas.getBoundingClientRect();
  const [x, y] = map.pixel(placeOf(layout.nodes.filter(({ kind }) => kind === "pole").at(place)));
  return [left + x, top + y];
}"""
# A key is pressed at every frame, so that the driver's own delays do not count.
_FRAMES_WHILE_PANNING = """async () => {
  const canvas = document.querySelector("canvas"), seconds = [];
  let last = await new Promise(requestAnimationFrame);
  for (let frame = 0; frame < 60; frame++) {
    const key = frame % 6 < 3 ? "ArrowLeft" : "ArrowRight";
    canvas.dispatchEvent(new KeyboardEvent("keydown", { key }));
    const now = await new Promise(requestAnimationFrame);
    seconds.push((now - last) / 1000);
    last = now;
  }
  return seconds;
}"""


@contextmanager
def served_page(folder: Path, screen: str) -> Iterator[Any]:
    """A screen of the folder's own server, in Chromium at a laptop's size."""
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        raise Unavailable("playwright is not installed") from None
    command = [sys.executable, "-m", "detailnet", "serve", str(folder), "--no-browser"]
    with sync_playwright() as playwright:
        try:
            path = next(filter(None, map(shutil.which, BROWSERS)), None)
            chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        except Error:
            raise Unavailable("there is no Chromium") from None
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                (address,) = re.findall(r"http://\S+", server.stdout.readline())
                page = chromium.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(600_000)
                page.goto(address + screen)
                yield page
            finally:
                chromium.close()
                server.terminate()


def drag_pole(page: Any, place: int, east_px: float, south_px: float) -> None:
    """Drag the pole at this place in the layout's list."""
    x, y = page.evaluate(_POLE_PIXEL, place)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + east_px, y + south_px)
    page.mouse.up()


def editing(workload: Workload) -> Iterator[Row]:
    spots = np.random.default_rng(0).normal((32.3, 2.7), 0.0012, (CUSTOMERS, 2))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        pd.DataFrame(spots, columns=["lon", "lat"]).to_csv(folder / "homes.csv", index=False)
        inputs = {"buildings": folder / "homes.csv", "ghi": 2000}
        settings = {"defaults": "field", "technologies": ["minigrid_hybrid"]}
        plan = detailnet.run({"inputs": inputs, "plan": settings})
        detailnet.save_plan(plan, folder / "runs" / "1")
        with served_page(folder, "#design?run=1&settlement=0") as page:
            page.wait_for_selector("#cost")
            edits, optimisings = [], []
            for place in range(EDITS):
                page.evaluate(_TIME_THE_NEXT_CHANGE)
                drag_pole(page, place, 8, 6)
                edits.append(page.evaluate("() => answered"))
                if place % 3 == 0:
                    page.evaluate(_TIME_THE_NEXT_CHANGE)
                    page.get_by_text("Optimise the rest").click()
                    optimisings.append(page.evaluate("() => answered"))
            layout = page.evaluate("() => App.screen.layout")
    size = f"{len(layout['customers'])} customers, {len(layout['nodes']) - 1} poles"
    for work, seconds in (
        ("In the browser: drag a pole, until its cost and voltages show", edits),
        ("In the browser: optimise the rest", optimisings),
    ):
        yield timed(work, ours=duration(statistics.median(seconds)), answers=size)


def panning(workload: Workload) -> Iterator[Row]:
    plan = detailnet.run(shared("scenarios/awach.toml"))
    with tempfile.TemporaryDirectory() as scratch:
        detailnet.save_plan(plan, Path(scratch) / "runs" / "1")
        with served_page(Path(scratch), "#design") as page:
            page.wait_for_selector("canvas[data-scale]")
            slowest = []
            for _ in range(7):  # from the whole district down to its poles
                slowest.append(np.quantile(page.evaluate(_FRAMES_WHILE_PANNING), 0.9))
                page.get_by_label("Zoom in").click()
                page.wait_for_timeout(500)
    yield timed(
        "In the browser: pan Awach",
        ours=f"{duration(max(slowest))} a frame",
        answers=f"nine frames in ten, at the slowest of 7 zooms; {len(plan.buildings):,} buildings",
    )
