"""Each guard, tried on a server of our own and on files that the test has made."""

import http.client
import io
import zipfile
from urllib.parse import urlsplit

import pytest

from detailnet.errors import InputError
from detailnet.serve import guard
from detailnet.serve.server import listening

VRT = """<OGRVRTDataSource>
<OGRVRTLayer name="a"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>
</OGRVRTDataSource>"""


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture
def outside(tmp_path, homes):
    """A good file beside the project's folder. Nothing else may appear there."""
    (file := tmp_path / "private.csv").write_text(homes, encoding="utf-8")
    yield file
    assert {each.name for each in tmp_path.iterdir()} == {"private.csv", "project"}
    assert file.read_text(encoding="utf-8") == homes


def test_it_listens_on_loopback_alone_with_a_new_token_each_time(tmp_path):
    addresses = []
    for _ in range(2):
        with listening(tmp_path) as server:
            assert server._socket.getsockname()[0] == "127.0.0.1"
            addresses.append(urlsplit(server.address).path)
    assert addresses[0] != addresses[1]
    assert len(addresses[0]) > 30


def test_a_folder_has_one_server_and_a_port_one_folder(empty, tmp_path):
    with pytest.raises(InputError, match="being served already"), listening(empty.folder):
        pass
    port = urlsplit(empty.address).port
    with pytest.raises(InputError, match="is taken"), listening(tmp_path / "other", port):
        pass


def test_every_address_wants_the_token(empty):
    root, token = empty.address.rstrip("/").rsplit("/", 1)
    for path in ("", "api/state", "assets/app.js", "runs/1/report.html"):
        for start in ("", "wrong/", f"{token[:-1]}/", "%C3%A9/"):
            answer = empty.get(f"{root}/{start}{path}")
            assert (answer.status_code, token in answer.text) == (403, False)
    assert empty.post(f"{root}/api/example").status_code == 403
    assert empty.get(f"{root}/{token}", follow_redirects=True).status_code == 200


def test_a_foreign_host_or_origin_is_refused(empty):
    port = urlsplit(empty.address).port
    foreign = [{"Host": host} for host in ("site.example", f"site.example:{port}", "127.0.0.1:1")]
    foreign += [{"Origin": each} for each in ("http://site.example", "null", "http://127.0.0.1:1")]
    change = {"revision": "none", "name": "demand.tier", "text": "2"}
    for headers in foreign:
        assert empty.get("api/state", headers=headers).status_code == 403
        assert empty.post("api/settings", json=change, headers=headers).status_code == 403
    assert not (empty.folder / "scenario.toml").exists()
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert empty.post("api/settings", json=change, headers=own).status_code == 200


@pytest.mark.parametrize(
    ("path", "limit"), [("api/drops/a?name=a.csv", 2_000_000_000), ("api/settings", 5_000_000)]
)
def test_a_request_over_its_limit_is_refused_before_it_is_read(empty, path, limit):
    address = urlsplit(empty.address)
    connection = http.client.HTTPConnection(address.netloc)
    connection.request("PUT", address.path + path, headers={"Content-Length": str(limit + 1)})
    answer = connection.getresponse()
    assert (answer.status, f"{limit:,} bytes" in answer.read().decode()) == (413, True)
    connection.close()


def test_a_request_of_unstated_length_is_refused(empty):
    answer = empty.put("api/drops/a", params={"name": "a.csv"}, content=iter([b"lon,lat\n"]))
    assert answer.status_code == 411


def test_a_file_at_the_limit_is_taken(empty, homes, monkeypatch):
    monkeypatch.setattr(guard, "MAX_UPLOAD_BYTES", len(homes))
    assert "over the limit" in empty.drop({"homes.csv": homes, "more.csv": homes + "\n"})[1][0]
    assert empty.roles() == {"homes.csv": "buildings"}


def test_a_dropped_name_cannot_lead_out(empty, outside, homes):
    names = ["../../../../private.csv", str(outside), "..\\private.csv", "..", "NUL.csv", "a.toml"]
    assert len(empty.drop(dict.fromkeys(names, "lon,lat\n1,1\n"))[1]) == len(names)
    assert empty.post("api/files/take", params={"drop": "../../.."}).status_code == 422
    assert empty.drop({"a.zip": zipped({"../../../../../out.csv": homes})}) == ([], [])
    assert [row["file"] for row in empty.ask("files")["files"]] == ["inputs/out.csv"]


def test_files_that_point_elsewhere_are_refused_under_any_name(empty, outside):
    pointer = VRT.format(outside)
    files = dict.fromkeys(("homes.vrt", "homes.tif", "homes.gml", "homes.csv"), pointer)
    files |= {"a.zip": zipped({"b.geojson": pointer}), "c.kmz": zipped({"d.tab": "!table"})}
    faults = empty.drop(files)[1]
    assert ["can refer to other files" in fault for fault in faults] == [True] * len(files)
    assert empty.roles() == {}


def test_a_setting_cannot_name_a_file(empty, outside):
    path = f"'{outside}'"
    paths = ("inputs.buildings", "inputs.ghi", "inputs.solar", "plan.defaults", "solar.cache")
    tries = dict.fromkeys(paths, path) | {"inputs": f"{{ buildings = {path} }}"}
    tries |= {"inputs.crs": f"+init={outside}", "origins.written_in": path}
    assert {empty.set(name, text).status_code for name, text in tries.items()} == {422}
    for name in (str(outside), "../private.csv"):
        assert empty.change("files/use", file=name, role="buildings").status_code == 422
        assert empty.post("api/files/remove", params={"file": name}).status_code == 422
    assert not (empty.folder / "scenario.toml").exists()


def test_links_that_lead_out_are_not_followed(empty, outside, homes):
    (empty.folder / "homes.csv").symlink_to(outside)
    assert empty.roles() == {}
    assert empty.change("files/use", file="homes.csv", role="buildings").status_code == 422
    (empty.folder / "inputs").symlink_to(outside.parent)
    empty.put("api/drops/a", params={"name": "new.csv"}, content=homes)
    assert "leads out" in empty.post("api/files/take", params={"drop": "a"}).text
    (empty.folder / "scenario.toml").symlink_to(outside)
    assert "leads out" in empty.set("demand.tier", "2").text


def test_only_our_own_files_are_served(serve, planned, outside):
    client = serve(planned)
    assert "connect-src" not in client.get("runs/1/report.html").headers["content-security-policy"]
    for path in ("assets/..%2Fguard.py", "assets/index.html", "scenario.toml", "runs/1/plan.gpkg"):
        assert client.get(path).status_code == 404
    answer = client.get("runs/1/pack.html", params={"settlement": "../../../.."})
    assert answer.json()["faults"] == ["this report has not been written"]
    (planned / "runs/1/report.html").unlink()
    (planned / "runs/1/report.html").symlink_to(outside)
    assert "leads out" in client.get("runs/1/report.html").text


def test_replies_from_pvgis_are_kept_in_the_folder(empty):
    empty.set("inputs.solar", "pvgis").raise_for_status()
    assert 'cache = "./pvgis-replies"' in (empty.folder / "scenario.toml").read_text("utf-8")
