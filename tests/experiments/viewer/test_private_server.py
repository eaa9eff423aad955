import http.client
import threading
from unittest.mock import Mock

import msgspec
import pytest
import viser
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from stitcher.experiments.viewer.private_server import PrivateServer


@pytest.fixture
def tunnel(monkeypatch):
    mock = Mock()
    mock.return_value.get_status.return_value = "failed"
    monkeypatch.setattr("viser._viser.ViserTunnel", mock)
    return mock


@pytest.fixture
def server(tunnel):
    server = PrivateServer(0, "test")
    yield server
    server.stop()


def open_socket(server, origin):
    url, version = f"ws://127.0.0.1:{server.get_port()}", f"viser-v{viser.__version__}"
    return connect(url, origin=origin, subprotocols=[version], proxy=None)


def test_only_our_own_page_gets_the_websocket(server):
    port = server.get_port()
    with open_socket(server, f"http://127.0.0.1:{port}") as own:
        assert own.recv(30)
    for origin in ("http://elsewhere.test", "null", "http://127.0.0.1:1"):
        with pytest.raises(InvalidStatus, match="403"):
            open_socket(server, origin)


def test_only_our_own_host_gets_the_page(server):
    for headers, status in (
        ({}, 200),
        ({"Host": "localhost:9000"}, 200),  # forwarded by SSH
        ({"Host": "elsewhere.test"}, 403),
        ({"Host": "localhost.elsewhere.test"}, 403),
        (
            {"Host": "elsewhere.test", "Origin": "http://elsewhere.test", "Upgrade": "websocket"},
            403,
        ),
        ({"Origin": "http://elsewhere.test"}, 403),
    ):
        connection = http.client.HTTPConnection("127.0.0.1", server.get_port(), timeout=30)
        connection.request("GET", "/", headers=headers)
        response = connection.getresponse()
        assert response.status == status
        assert status != 200 or response.headers["X-Frame-Options"] == "DENY"
        connection.close()


def test_a_client_cannot_start_the_tunnel(server, tunnel):
    asked, answer = threading.Event(), server.request_share_url
    server.request_share_url = lambda: (answer(), asked.set())
    with open_socket(server, None) as client:
        client.send(msgspec.msgpack.encode({"type": "ShareUrlRequest"}))
        assert asked.wait(30)
    tunnel.assert_not_called()
