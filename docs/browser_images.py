"""Take the pictures in browser.md, of the synthetic district: python -m docs.browser_images"""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.browser import drag_pole, served_page

IMAGES = Path(__file__).with_name("images")


def take_pictures(folder: Path) -> None:
    with served_page(folder, "") as page:
        page.get_by_text("Try the example district").click()
        page.get_by_text("Your files are ready to plan.").wait_for()
        page.wait_for_selector("canvas[data-scale]")
        page.screenshot(path=IMAGES / "browser-start.png")
        for step in ("Next: assumptions", "Run the plan", "Next: design a village"):
            page.get_by_text(step).click()
        picture_a_village(page)


def picture_a_village(page: Any) -> None:
    page.get_by_placeholder("Search by name").fill("mini-grid")
    page.locator("tbody tr").first.click()
    page.wait_for_selector("#cost")
    drag_pole(page, -1, 30, 10)
    page.wait_for_selector('.design[aria-busy="false"]')
    page.mouse.move(0, 0)
    page.screenshot(path=IMAGES / "browser-design.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        take_pictures(Path(scratch) / "my-project")
