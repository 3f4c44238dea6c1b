"""The data sets, and their download from a server on loopback."""

import hashlib
import http.server
import threading
import time

import numpy as np
import pytest

import ugrm_pygsp as ug
from ugrm_pygsp.datasets import _fetch, _public

PAYLOAD = b"readings" * 1000


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve "sst" from loopback, with an empty cache; `load` then gives the file's bytes."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests += 1
            if site.failures and (failure := site.failures.pop(0)):
                return time.sleep(0.5) if failure == "stall" else self.send_error(failure)
            self.send_response(200)
            self.send_header("Content-Length", len(PAYLOAD))
            self.end_headers()
            self.wfile.write(site.body)
            return None

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.body, site.requests, site.cache = PAYLOAD, 0, tmp_path / "cache"
        site.failures = []
        monkeypatch.setattr(_fetch, "_RETRY_DELAYS", (0, 0, 0))
        url = f"http://127.0.0.1:{site.server_port}/sst.mat"
        registry = {"sst.mat": (url, hashlib.sha256(PAYLOAD).hexdigest())}
        monkeypatch.setattr(_fetch, "read_registry", lambda: registry)
        monkeypatch.setitem(_public.LOADERS, "sst", lambda: _fetch.fetch("sst.mat").read_bytes())
        monkeypatch.setattr(_fetch, "cache_folder", lambda: site.cache)
        monkeypatch.delenv("UGRM_PYGSP_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        yield site
        site.shutdown()


def test_downloads_once(server):
    assert ug.datasets.load("sst") == ug.datasets.load("sst") == PAYLOAD
    assert server.requests == 1


@pytest.mark.parametrize("body", [PAYLOAD[:100], PAYLOAD.upper()], ids=["cut short", "wrong"])
def test_a_bad_download_does_not_poison_the_cache(body, server):
    server.body = body
    with pytest.raises(OSError, match="sst.mat could not be downloaded"):
        ug.datasets.load("sst")
    assert not list(server.cache.iterdir())
    server.body = PAYLOAD
    assert ug.datasets.load("sst") == PAYLOAD


def test_transient_failures_are_retried(server, monkeypatch):
    monkeypatch.setattr(_fetch, "_TIMEOUTS", (5, 0.2))
    server.failures = [503, "stall", 429]
    assert ug.datasets.load("sst") == PAYLOAD


@pytest.mark.parametrize(("status", "attempts"), [(503, 4), (404, 1)])
def test_a_persistent_failure_reports_its_status(status, attempts, server):
    server.failures = [status] * 9
    with pytest.raises(OSError, match=f"HTTP status {status}"):
        ug.datasets.load("sst")
    assert server.requests == attempts


def test_a_proxy_failure_is_not_reported_as_a_wrong_checksum(server, monkeypatch):
    server.body = b"<html>Please log in".ljust(len(PAYLOAD))
    with pytest.raises(OSError, match="web page came instead"):
        ug.datasets.load("sst")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "")
    monkeypatch.setenv("http_proxy", "http://")  # without a host, so nothing is contacted
    with pytest.raises(OSError, match="proxy or its setting"):
        ug.datasets.load("sst")


def test_the_gap_benchmarks(real_data):
    air, metro, roads = map(ug.datasets.load, ("aqi36", "hangzhou", "metr_la"))
    months = air.times.astype("datetime64[M]").astype(int) % 12 + 1
    assert (np.isnan(air.readings) & ~np.isnan(air.values))[:, months % 3 == 0].sum() == 20_434
    assert (air.values.shape, air.labels[0], air.coords.shape) == ((36, 8759), "001001", (36, 2))
    assert (metro.values.shape, metro.adjacency.shape) == ((80, 2700), (80, 80))
    assert (roads.values.shape, roads.adjacency.shape) == ((207, 2016), (207, 207))


def test_a_damaged_cache_is_replaced(server):
    server.cache.mkdir()
    (server.cache / "sst.mat").write_bytes(b"half")
    assert ug.datasets.load("sst") == PAYLOAD


def test_offline_says_which_file_to_put_where(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match=r"sst.mat and put it in .*cache, or set UGRM_PYGSP_DATA"):
        ug.datasets.load("sst")


def test_the_users_folder_comes_first_and_is_checked(server, tmp_path, monkeypatch):
    monkeypatch.setenv("UGRM_PYGSP_DATA", str(tmp_path))
    (tmp_path / "sst.mat").write_bytes(PAYLOAD)
    assert ug.datasets.load("sst") == PAYLOAD
    (tmp_path / "sst.mat").write_bytes(PAYLOAD[:9])
    with pytest.raises(OSError, match="sst.mat is truncated"):
        ug.datasets.load("sst")
    assert server.requests == 0


@pytest.mark.parametrize(
    ("name", "shape"),
    [("sst", (100, 1733)), ("pm25", (93, 304)), ("covid", (3232, 302)), ("molene", (37, 744))],
)
def test_real_sets(real_data, name, shape):
    data = ug.datasets.load(name)
    assert (data.values.shape, data.values.dtype) == (shape, np.float64)
    assert shape[0] == ug.knn_graph(data.coords, metric="haversine").N


def test_molene_lies_in_brittany(real_data):
    data = ug.datasets.load("molene")
    np.testing.assert_allclose(
        data.coords[data.labels.index("PTE DU RAZ")], [48.04, -4.74], atol=0.02
    )


def test_england(real_data):
    data = ug.datasets.load("england_covid")
    assert (data.values.shape, len(data.mobility), data.coords) == ((129, 61), 61, None)
    assert data.mobility[0].max() == 957_114


def test_the_default_is_synthetic_and_seeded():
    data = ug.datasets.load()
    assert "synthetic" in data.description
    assert (data.values == ug.datasets.drifting_field(rng=0).values).all()
    assert (data.values != ug.datasets.drifting_field(rng=1).values).any()
    with pytest.raises(ValueError, match="'sst', 'pm25'"):
        ug.datasets.load("SST")
