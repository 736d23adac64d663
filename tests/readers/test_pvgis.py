"""The client against a server on loopback that gives PVGIS's documented replies."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

from detailnet.errors import DataWarning, InputError
from detailnet.planning.prepare.solar import site_years, solar_sites
from detailnet.readers import pvgis
from detailnet.scenario.solar import SolarSettings

SEA = 400, json.dumps({"message": "Location over the sea. Please, select another location"})
UNCOVERED = 400, json.dumps({"message": "Location out of the spatial coverage of PVGIS5"})
DAY_W = np.maximum(700 * np.cos((np.arange(24) - 9.5) * np.pi / 12), 0).round(1)


def series(query, hours=None, scale=1):
    times = pd.date_range(query["startyear"], f"{query['endyear']}-12-31 23:00", freq="h")[:hours]
    rows = pd.DataFrame({"time": times.strftime("%Y%m%d:%H10"), "P": DAY_W[times.hour] * scale})
    inputs = {
        "location": {"latitude": float(query["lat"]), "longitude": float(query["lon"])},
        "pv_module": {"peak_power": 1.0},
    }
    return 200, json.dumps({"inputs": inputs, "outputs": {"hourly": rows.to_dict("records")}})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query), path=url.path)
        self.server.asked.append(query)
        status, body = self.server.answer(query)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pvgis, "RETRY_WAITS_S", (0,) * 5)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answer = [], series
        server.url = f"http://127.0.0.1:{server.server_port}/api/v5_3/"

        def sites(lon, lat, **options):
            settings = SolarSettings(pvgis_url=server.url, **options)
            ghi = np.full(len(lon), np.nan)
            return solar_sites("pvgis", lon, lat, ghi, settings, cache_dir=tmp_path)

        server.sites = sites
        server.points = lambda: [(float(one["lon"]), float(one["lat"])) for one in server.asked]
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_only_lattice_points_with_settlements_are_fetched_and_only_once(server):
    for _ in range(2):
        sites = server.sites([32.41, 32.38, 33.02], [2.92, 2.88, 3.5])
    assert sorted(server.points()) == [(32.4, 2.9), (33.0, 3.5)]
    assert sites.site.tolist() == [0, 0, 1]
    assert sites.pv_kw_per_kwp[0, :24] == pytest.approx(np.roll(DAY_W, 2) / 1000)


@pytest.mark.parametrize(("lat", "aspect"), [(15, "0"), (-15, "-180")])
def test_the_request_is_for_one_kwp_facing_the_equator(server, lat, aspect):
    server.sites([32.4], [lat])
    expected = {"path": "/api/v5_3/seriescalc", "aspect": aspect, "angle": "15", "loss": "14"}
    assert server.asked[0].items() >= (expected | {"pvcalculation": "1", "peakpower": "1"}).items()


def test_other_settings_are_not_served_from_the_cache(server):
    for settings in ({}, {"loss": 0.2}, {"tilt_deg": 5}, {"utc_offset_h": 3}):
        server.sites([32.4], [2.9], **settings)
    assert len(server.asked) == 3


def test_every_year_is_given_for_one_site(server, tmp_path):
    settings = SolarSettings(pvgis_url=server.url, pvgis_years=(2019, 2020))
    labels, years = site_years("pvgis", 32.4, 2.9, None, settings, cache_dir=tmp_path)
    assert (labels, years.shape) == (["2019", "2020"], (2, 8760))


def test_overload_and_empty_or_cut_off_replies_are_retried(server):
    troubles = [(529, "busy"), (429, "slow down"), (200, ""), (200, '{"inputs": {"loc')]
    server.answer = lambda query: troubles.pop() if troubles else series(query)
    assert server.sites([32.4], [2.9]).pv_kw_per_kwp.shape == (1, 8760)
    assert len(server.asked) == 5


def test_calls_are_spaced_under_the_rate_limit(server, monkeypatch):
    pauses, sleeping = [], threading.Lock()

    def sleep(seconds):
        assert sleeping.acquire(blocking=False), "two calls waited out the same pause"
        threading.Event().wait(0.005)
        pauses.append(seconds)
        sleeping.release()

    monkeypatch.setattr(time, "sleep", sleep)
    server.answer = lambda _: SEA
    with pytest.raises(InputError):
        server.sites(30 + np.arange(12) / 10, np.zeros(12))
    assert len(pauses) == len(server.asked) == 12
    assert min(pauses) > 1 / 30


def test_a_sea_point_moves_to_a_settlement(server):
    server.answer = lambda query: SEA if query["lon"] == "39.3000" else series(query)
    for _ in range(2):
        server.sites([39.26, 39.28], [-6.8, -6.8])
    assert server.points() == [(39.3, -6.8), (39.28, -6.8)]


def test_a_site_without_data_borrows_the_nearest_and_is_not_asked_again(server):
    server.answer = lambda query: UNCOVERED if float(query["lon"]) > 32.6 else series(query)
    for _ in range(2):
        with pytest.warns(DataWarning, match="no data for 1 of 3 sites"):
            assert server.sites([32.1, 32.5, 32.71], [2.9] * 3).site.tolist() == [0, 1, 1]
    assert len(server.asked) == 4


def test_an_interrupted_fetch_resumes(server):
    server.sites([32.1], [2.9])
    server.answer = lambda _: (529, "busy")
    with pytest.raises(InputError, match=r"failed 6 times, last with HTTP 529.*resume"):
        server.sites([32.1, 32.5], [2.9, 2.9])
    server.asked, server.answer = [], series
    assert server.sites([32.1, 32.5], [2.9, 2.9]).site.tolist() == [0, 1]
    assert server.points() == [(32.5, 2.9)]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda _: (200, "<html>Request Rejected</html>"), "firewall.*Request Rejected"),
        (lambda _: (400, '{"message": "startyear: too late"}'), "HTTP 400: startyear: too late"),
        (lambda _: (404, "<h1>Not Found</h1>"), r"HTTP 404.*solar\.pvgis_url"),
        (lambda _: (200, '{"outputs": {}}'), "no hourly PV output"),
        (lambda query: series(query, hours=10), "not kept.*10 of 8,760"),
        (lambda query: series(query, scale=0), "not kept.*impossible"),
        (lambda _: SEA, "no data at 2.9 N 32.4 E"),
    ],
)
def test_bad_replies_are_reported_once_and_never_kept(server, tmp_path, answer, cause):
    server.answer = answer
    with pytest.raises(InputError, match=cause):
        server.sites([32.4], [2.9])
    assert len(server.asked) == 1
    assert [file for file in tmp_path.glob("*/*") if file.suffix != ".refused"] == []


def test_a_cache_that_cannot_be_written_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"solar\.cache"):
        settings = SolarSettings(pvgis_url=server.url)
        site_years("pvgis", 32.4, 2.9, None, settings, cache_dir=tmp_path / "file")


@pytest.mark.parametrize(("lon", "instead"), [(32.5, "nearest other site"), (32.52, "beside it")])
def test_a_point_that_answers_500_is_named_and_takes_a_neighbour(server, lon, instead):
    server.answer = lambda query: (500, "") if query["lon"] == "32.5000" else series(query)
    with pytest.warns(DataWarning, match=f"HTTP 500 for 2.9 N 32.5 E.*{instead}"):
        sites = server.sites([32.1, lon], [2.9, 2.9])
    assert sites.site.tolist() == [0, 0 if lon == 32.5 else 1]
    server.answer = series
    assert server.sites([32.1, lon], [2.9, 2.9]).site.tolist() == [0, 1]


@pytest.mark.parametrize("points", [1, 30])
def test_a_service_that_answers_500_everywhere_stops_the_run(server, points):
    server.answer = lambda _: (500, "")
    with pytest.raises(InputError, match="last with HTTP 500"):
        server.sites(30 + np.arange(points) / 10, np.zeros(points))
    assert len(set(server.points())) <= 12


def test_a_refusal_is_asked_again_after_a_week_and_stands_if_there_is_no_answer(
    server, monkeypatch
):
    monkeypatch.setattr(pvgis, "REFUSAL_KEPT_S", 0)
    for answer in (SEA, (529, "busy")):
        server.answer = lambda query, own=answer: (
            own if query["lon"] == "32.5000" else series(query)
        )
        with pytest.warns(DataWarning, match="no data for 1 of 2"):
            server.sites([32.1, 32.5], [2.9, 2.9])
    server.answer = series
    assert server.sites([32.1, 32.5], [2.9, 2.9]).site.tolist() == [0, 1]
