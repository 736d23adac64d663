import shutil
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager

import httpx
import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.serve.server import listening

PATIENCE_S = 600  # the first run compiles
SCENARIO = """\
[inputs]
buildings = "homes.csv"
ghi = 2000

[plan]
technologies = ["minigrid_hybrid"]
"""


class Client(httpx.Client):
    """Makes the page's requests, to one server of ours."""

    def __init__(self, address, folder):
        super().__init__(base_url=address, timeout=PATIENCE_S, trust_env=False)
        self.address, self.folder = address, folder

    def ask(self, path, **params):
        return self.get(f"api/{path}", params=params).raise_for_status().json()

    def drop(self, files):
        """Drop files, given as name and content. Return the notes, and all that was refused."""
        drop, refused = uuid.uuid4(), []
        for name, content in files.items():
            answer = self.put(f"api/drops/{drop}", params={"name": name}, content=content)
            refused += answer.json().get("faults", [])
        taken = self.post("api/files/take", params={"drop": str(drop)}).raise_for_status().json()
        return taken["notes"], refused + taken["faults"]

    def change(self, path, **change):
        return self.post(f"api/{path}", json={"revision": self.ask("state")["revision"], **change})

    def set(self, name, text):
        return self.change("settings", name=name, text=text)

    def roles(self):
        return {row["name"]: row["role"] for row in self.ask("files")["files"]}

    def finished(self, name):
        deadline = time.monotonic() + PATIENCE_S
        while (job := self.ask("state")["jobs"][name])["state"] == "working":
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return job

    def layout(self):
        return self.ask("runs/1/layout", settlement=0)

    def edit(self, seen, action="edit", **more):
        """Change the layout, as a tab that has last `seen` it so."""
        change = {"revision": seen["revision"], "action": action, **more}
        return self.post("api/runs/1/layout", params={"settlement": 0}, json=change)


@pytest.fixture
def client_of():
    return Client


@pytest.fixture
def serve():
    """Serve a folder on loopback for the rest of the test, and give a client."""

    @contextmanager
    def serving(folder):
        with listening(folder) as server:
            thread = threading.Thread(target=server.run)
            thread.start()
            try:
                with Client(server.address, folder) as client:
                    yield client
            finally:
                server.stop()
                thread.join()

    with ExitStack() as stack:
        yield lambda folder: stack.enter_context(serving(folder))


@pytest.fixture
def empty(serve, tmp_path):
    return serve(tmp_path / "project")


@pytest.fixture(scope="session")
def homes():
    """Forty homes in five streets, as the text of a CSV."""
    street, place = np.divmod(np.arange(40), 8)
    table = pd.DataFrame({"lon": 32.3 + 0.00025 * place, "lat": 2.7 + 0.0004 * street})
    return table.to_csv(index=False)


@pytest.fixture(scope="session")
def _planned_once(tmp_path_factory, homes):
    folder = tmp_path_factory.mktemp("planned")
    (folder / "homes.csv").write_text(homes, encoding="utf-8")
    (folder / "scenario.toml").write_text(SCENARIO, encoding="utf-8")
    detailnet.save_plan(detailnet.run(folder / "scenario.toml", workers=1), folder / "runs" / "1")
    return folder


@pytest.fixture
def planned(_planned_once, tmp_path):
    """A project's folder with one run, of one mini-grid."""
    return shutil.copytree(_planned_once, tmp_path / "project")


@pytest.fixture
def open_tab(browser):
    """Open a client's page at laptop size. It may ask for nothing but its own server."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE_S * 1000)
    faults, addresses = [], []

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    def open_page(client, screen=""):
        addresses.append(client.address)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: _is_fault(line) and faults.append(line.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(client.address + screen)
        return page

    context.route(lambda url: not url.startswith(tuple(addresses)), refuse)
    yield open_page
    context.close()
    assert not faults


def _is_fault(line):
    """The browser also logs each refusal by the server, which the page shows."""
    return line.type == "error" and "Failed to load resource" not in line.text
