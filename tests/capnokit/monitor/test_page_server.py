import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from capnokit.errors import CapnoError
from capnokit.page_server import PageServer, page_files


@pytest.fixture(scope="module")
def running():
    posted = []
    documents = {"/state": lambda query: {"first": int(query.get("first", 0))}}
    with PageServer(page_files("capnokit.monitor"), documents, {"note": posted.append}) as server:
        yield server, posted


@pytest.fixture
def server(running):
    running[1].clear()
    return running[0]


def ask(server, path, body=None, **headers):
    own = {"Host": urlsplit(server.url).netloc, "Origin": server.url[:-1] if body else None}
    headers = {name: value for name, value in (own | headers).items() if value is not None}
    connection = HTTPConnection(*server.socket.getsockname(), timeout=30)
    try:
        connection.request("POST" if body else "GET", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers
    finally:
        connection.close()


def test_it_serves_its_own_page_on_loopback(server, running):
    assert server.socket.getsockname()[0] == "127.0.0.1"
    status, body, headers = ask(server, "/")
    assert status == 200 and b"capnokit monitor" in body
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert json.loads(ask(server, "/state?first=7")[1])["first"] == 7
    name = f"localhost:{urlsplit(server.url).port}"
    assert ask(server, "/note", "5", Host=name, Origin=f"http://{name}")[0] == 200
    assert running[1] == [5]


@pytest.mark.parametrize("host", ["other.test", "other.test:{port}", "127.0.0.1", ""])
def test_another_host_name_is_refused(server, running, host):
    host = host.format(port=urlsplit(server.url).port)
    assert ask(server, "/state", Host=host)[0] == 403
    assert ask(server, "/note", "1", Host=host, Origin=f"http://{host}")[0] == 403
    assert running[1] == []


@pytest.mark.parametrize("origin", ["http://other.test", "http://127.0.0.1", "null", None])
def test_another_origin_is_refused(server, running, origin):
    assert ask(server, "/note", "1", Origin=origin)[0] == 403
    assert ask(server, "/state", Origin=origin)[0] == (403 if origin else 200)
    assert running[1] == []


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/state?first=x", None, 400),
        ("/../server.py", None, 404),
        ("/other", "1", 404),
        ("/note", "{", 400),
        ("/note", b"\xff", 400),
        ("/note", "[" * 1024, 400),
        ("/note", "1" * 1025, 400),
    ],
    ids=range(7),
)
def test_a_bad_request_gets_a_reason(server, running, path, body, status):
    answer = ask(server, path, body)
    assert answer[0] == status and json.loads(answer[1])["error"] and running[1] == []


def test_a_port_in_use_is_explained(server):
    with pytest.raises(CapnoError, match="Choose another --http-port"):
        PageServer({}, {}, {}, urlsplit(server.url).port)
