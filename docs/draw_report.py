"""Make the pictures of the demo's report: `python docs/draw_report.py demo/report.html`.

It needs Playwright and a Chromium.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).parent / "images"
WIDTH_PX, HEIGHT_PX, MARGIN_PX = 1200, 3000, 10
DRAWING_MS = 2000


def photograph(page: Page, name: str, first: str, last: str) -> None:
    """The page from the top of one element to the foot of another."""
    page.wait_for_timeout(DRAWING_MS)
    upper, lower = (page.locator(each).bounding_box() for each in (first, last))
    top, foot = max(upper["y"] - MARGIN_PX, 0), lower["y"] + lower["height"] + MARGIN_PX
    clip = {"x": 0, "y": top, "width": WIDTH_PX, "height": foot - top}
    page.screenshot(path=IMAGES / f"{name}.png", clip=clip)


def main(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, viewport={"width": WIDTH_PX, "height": HEIGHT_PX})
        page.goto(report.resolve().as_uri())
        photograph(page, "report", "body", "#answer")
        photograph(page, "map", ".map", "#map")
        page.click("#chosen button")
        page.select_option("[aria-label='Colour by']", "Colour by voltage")
        page.click("[data-action=in]")
        page.get_by_label("To survey").uncheck()
        photograph(page, "voltage", ".map", "#map")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
