"""What a running server gives out, with and without a login."""

import asyncio
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urljoin

import pytest
from bokeh.util.token import generate_jwt_token
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from browser.driver import TIMEOUT, Server
from dashboard.serving.lab import PASSWORD, SERVE, client, users_file
from gflasso_dashboard.serving import accounts


@pytest.fixture(scope="module")
def users(tmp_path_factory):
    return users_file(tmp_path_factory.mktemp("users"))


@pytest.fixture(scope="module")
def server(users):
    options = ["--users", users, "--allow-websocket-origin", "Portal.example.org"]
    server = Server(users.with_name("log.txt"), [*SERVE, *options])
    yield server
    server.stop()


def log_in(server, name="ada", password=PASSWORD, target="", headers=None):
    form = {"username": name, "password": password, "next": target}
    return client().post(server.url + "login", form, headers=headers, allow_redirects=False)


def visit(server, path="", cookies=None):
    return client().get(server.url + path, cookies=cookies, allow_redirects=False, timeout=TIMEOUT)


@pytest.fixture(scope="module")
def cookies(server):
    return log_in(server).cookies.get_dict()


@pytest.fixture(scope="module")
def token(server, cookies):
    return re.search(r'"token":"([^"]+)"', visit(server, cookies=cookies).text)[1]


def socket_opens(server, token, cookies, origin=None, host=None):
    host = host or f"127.0.0.1:{server.port}"
    headers = {"Host": host, "Origin": origin or f"http://{host}"}
    headers["Cookie"] = "; ".join(f"{name}={value}" for name, value in cookies.items())

    async def first_message():
        request = HTTPRequest(f"ws://127.0.0.1:{server.port}/ws", headers=headers)
        try:
            socket = await websocket_connect(request, subprotocols=["bokeh", token])
        except HTTPClientError as error:
            assert error.code == 403
            return None
        message = await socket.read_message()
        socket.close()
        return message

    # On a thread of its own, since Playwright may be running a loop on this one.
    with ThreadPoolExecutor(1) as pool:
        return "ACK" in (pool.submit(asyncio.run, first_message()).result(TIMEOUT) or "")


@pytest.mark.parametrize("path", ["", "metadata", "autoload.js?bokeh-autoload-element=page"])
def test_pages_need_the_login(server, cookies, path):
    for offered in (None, {"user": "ada"}):
        response = visit(server, path, offered)
        assert response.status_code == 302 and not response.content
        assert urljoin(server.url, response.headers["Location"]).startswith(server.url + "login")
    assert visit(server, path, cookies).status_code == 200


def test_the_websocket_needs_the_login_and_a_token_of_the_servers(server, cookies, token):
    assert not socket_opens(server, token, {})
    assert not socket_opens(server, generate_jwt_token("chosen", signed=False), cookies)
    assert socket_opens(server, token, cookies)


def test_the_websocket_accepts_only_its_own_and_listed_origins(server, cookies, token):
    assert socket_opens(server, token, cookies, "https://lab.example.org", "lab.example.org")
    assert socket_opens(server, token, cookies, "https://portal.example.org")
    assert not socket_opens(server, token, cookies, "https://elsewhere.example.org")
    assert not socket_opens(server, token, cookies, f"http://127.0.0.1:{server.port + 1}")


def test_visitors_cannot_meet_by_naming_a_session(server, cookies):
    assert visit(server, "?bokeh-session-id=ours", cookies).status_code == 403


@pytest.mark.parametrize(("name", "password"), [("ada", "wrong"), ("<b>", PASSWORD), ("", "")])
def test_a_wrong_login_sets_no_cookie(server, name, password):
    response = log_in(server, name, password)
    assert response.status_code == 403 and not response.cookies
    assert "Wrong user name or password" in response.text and "<b>" not in response.text


def test_a_login_leads_to_the_page_with_its_query_and_private_cookies(server):
    response = log_in(
        server, target="//elsewhere.example.org/?rho=0.3", headers={"X-Forwarded-Proto": "https"}
    )
    assert urljoin(server.url, response.headers["Location"]) == server.url + "?rho=0.3"
    assert response.cookies
    assert all(each.secure and each.has_nonstandard_attr("HttpOnly") for each in response.cookies)


def test_edits_of_the_users_file_apply_at_once(server, users):
    before = users.read_text()
    command = [sys.executable, "-m", "gflasso", "add-user", "grace", "--users", users]
    subprocess.run(command, input=" spaces count \n", text=True, check=True)
    try:
        cookies = log_in(server, "grace", " spaces count ").cookies
        assert visit(server, "metadata", cookies).status_code == 200
        after = users.read_text()
        for text in (before, "not a users file"):
            users.write_text(text)
            assert visit(server, "metadata", cookies).status_code == 302
        users.write_text(after)
        accounts.set_password(users, "grace", "another password")
        assert visit(server, "metadata", cookies).status_code == 302
    finally:
        users.write_text(before)


@pytest.mark.parametrize("path", ["login", "logout", "no/such/page"])
def test_the_public_pages_name_no_other_host(server, path):
    response = visit(server, path)
    assert response.text and "//" not in response.text
    assert response.headers["Content-Security-Policy"].startswith("default-src 'self'")
