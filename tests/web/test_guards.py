"""What the server refuses. Every request goes to the server that these tests started."""

import http.client
import json
from contextlib import closing

import pytest

from kcjax._files.source import MAX_BYTES
from kcjax._web.address import listen

CELLS = b"Lab,Value,u\nAlpha,1.0,0.1\nBeta,1.2,0.1\n"
CHOICES = json.dumps({"files": {"data": {"number": 1}}})


def call(served, method, path, body=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with closing(http.client.HTTPConnection("127.0.0.1", served.port, timeout=60)) as connection:
        connection.request(method, path, body, {"Content-Type": "application/json", **headers})
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def upload(served, tab, name="a.csv", body=CELLS):
    path = f"/{served.token}/tabs/{tab}/files/1?name={name}"
    assert call(served, "PUT", path, body)[0] == 200


def tables(served, tab, serial=1, body=CHOICES, kind="tables"):
    path = f"/{served.token}/tabs/{tab}/jobs/{kind}/{serial}"
    reply = json.loads(call(served, "PUT", path, body)[2])
    while "progress" in reply:
        reply = json.loads(call(served, "GET", path)[2])
    return reply


def test_it_listens_on_loopback_with_a_new_token_each_time(served):
    other = listen(0)
    other.listener.close()
    assert served.listener.getsockname()[0] == "127.0.0.1"
    assert served.url == f"http://127.0.0.1:{served.port}/{served.token}/"
    assert len(served.token) >= 32
    assert other.token != served.token


def test_a_port_in_use_is_refused_if_asked_for_and_otherwise_passed_over(served, monkeypatch):
    with pytest.raises(ValueError, match=f"port {served.port} cannot be used.*--port 0"):
        listen(served.port)
    monkeypatch.setattr("kcjax._web.address.USUAL_PORT", served.port)
    other = listen(None)
    other.listener.close()
    assert other.port != served.port


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("GET", ""),
        ("GET", "static/page.js"),
        ("GET", "first"),
        ("PUT", "tabs/a/files/1?name=a"),
        ("PUT", "tabs/a/jobs/menus/1"),
        ("DELETE", "tabs/a"),
    ],
)
def test_every_request_needs_the_token(served, method, path):
    for start in ("/", f"/{served.token[:-1]}/", f"/{served.token}x/", "/%C3%A9/"):
        status, _, body = call(served, method, start + path)
        assert status == 403
        assert served.token.encode() not in body


def test_a_foreign_host_or_origin_is_refused(served):
    def status(**headers):
        return call(served, "GET", f"/{served.token}/", **headers)[0]

    own = f"127.0.0.1:{served.port}"
    assert status() == status(Origin=f"http://{own}") == 200
    assert status(Host=f"localhost:{served.port}") == 200
    for host in (f"example.org:{served.port}", "127.0.0.1", f"127.0.0.1.example.org:{served.port}"):
        assert status(Host=host) == 403
    for origin in ("http://example.org", "null", f"http://127.0.0.1:{served.port + 1}", ""):
        assert status(Origin=origin) == 403


@pytest.mark.parametrize("path", ["/{}/", "/{}/static/page.js", "/{}/nothing", "/"])
def test_every_response_forbids_outside_content_and_caching(served, path):
    headers = call(served, "GET", path.format(served.token))[1]
    policy = dict(rule.split(" ", 1) for rule in headers["Content-Security-Policy"].split("; "))
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert set(" ".join(policy.values()).split()) == {"'none'", "'self'", "data:"}
    assert headers["Cache-Control"] == "no-store"
    assert "Set-Cookie" not in headers


def test_no_request_can_name_a_path(served, tmp_path):
    for name in ("..%2Fapp.py", "../app.py", "..%5Capp.py"):
        assert call(served, "GET", f"/{served.token}/static/{name}")[0] == 404
    (file := tmp_path / "private.csv").write_bytes(CELLS.replace(b"Alpha", b"Private"))
    upload(served, "paths", name=file.as_posix().replace(" ", "+"))
    labs = tables(served, "paths")["answer"]["boxes"]["labs"]
    assert "Alpha" in labs
    assert "Private" not in labs
    as_data_set = {"files": {"data": {"dataset": str(file)}}}
    assert "Private" not in str(tables(served, "paths", 2, json.dumps(as_data_set)))
    named = json.dumps({key: {"file": str(file)} for key in ("data", "correlation", "regional")})
    in_settings = json.dumps(json.loads(CHOICES) | {"settings": named})
    assert "Private" not in str(tables(served, "paths", 3, in_settings))
    upload(served, "opened", "a.toml", f"data.file = '{file}'".encode())
    opened = tables(served, "opened", 1, '{"files": {"evaluation": {"number": 1}}}', "open")
    assert opened["answer"]["files"] == {}


def test_the_readers_size_limit_applies_before_the_body_is_read(served):
    path = f"/{served.token}/tabs/a/files/1?name=a"
    assert call(served, "PUT", path, Content_Length=str(MAX_BYTES + 1))[0] == 413


def test_a_tab_sees_only_its_own_files_and_only_until_it_closes(served):
    upload(served, "one")
    assert tables(served, "one")["answer"]["ready"]
    assert tables(served, "two") == {"missing": 1}
    call(served, "DELETE", f"/{served.token}/tabs/one")
    assert tables(served, "one", 2) == {"missing": 1}


@pytest.mark.parametrize("body", ["", "[]", "{}", '{"files": 3}', '{"settings": "x"}', '{"x"'])
def test_a_malformed_request_is_refused(served, body):
    assert call(served, "PUT", f"/{served.token}/tabs/a/jobs/tables/1", body)[0] == 400
