"""Panel's OAuth through `gflasso serve`, against a provider of our own on loopback."""

import asyncio
import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from tornado.httpclient import HTTPRequest
from tornado.web import create_signed_value
from tornado.websocket import websocket_connect

from browser.driver import TIMEOUT, Server
from dashboard.serving.lab import SERVE, client
from dashboard.serving.oauth_provider import Provider, filler, jwt
from dashboard.serving.proxy import documented_proxy

COOKIE_SECRET = "known to the tests, so that they can age a login"


@pytest.fixture(scope="module")
def provider():
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        yield provider
        provider.shutdown()


@pytest.fixture(autouse=True)
def _fresh_provider(provider):
    provider.reset()


@pytest.fixture(scope="module")
def server(provider, tmp_path_factory):
    home = f"http://127.0.0.1:{provider.server_port}"
    params = {f"{step.upper()}_URL": f"{home}/{step}" for step in ("authorize", "token", "user")}
    options = ["--oauth-provider", "generic", "--oauth-key", "the-id", "--oauth-jwt-user", "login"]
    options += ["--oauth-extra-params", json.dumps({**params, "prompt": "consent"})]
    options += ["--oauth-allow", "*@example.org", "--oauth-allow", "id-7", "--oauth-refresh-tokens"]
    log = tmp_path_factory.mktemp("oauth") / "log.txt"
    secrets = {"PANEL_OAUTH_SECRET": "the-secret", "PANEL_COOKIE_SECRET": COOKIE_SECRET}
    server = Server(log, [*SERVE, *options], secrets)
    yield server
    server.stop()


def socket_opens(url, visitor, page, meanwhile=lambda: None):
    """Whether the websocket of `page` is accepted. `meanwhile` is called while it is open."""
    token = re.search(r'"token":"([^"]+)"', page.text)[1]
    cookies = "; ".join(f"{name}={value}" for name, value in visitor.cookies.items())
    headers = {"Origin": url.rstrip("/"), "Cookie": cookies}

    async def first_message():
        request = HTTPRequest(f"ws{url[4:]}ws", headers=headers, validate_cert=False)
        # Browsers put a space after the comma, and Panel relies on it.
        socket = await websocket_connect(request, subprotocols=["bokeh", f" {token}"])
        message = await socket.read_message()
        meanwhile()
        socket.close()
        return message

    # On a thread of its own, since Playwright may be running a loop on this one.
    with ThreadPoolExecutor(1) as pool:
        return "ACK" in (pool.submit(asyncio.run, first_message()).result(TIMEOUT) or "")


def test_an_allowed_account_reaches_the_page_with_its_query(server, provider):
    provider.account = "Ada@example.org"
    response = client().get(server.url + "?rho=0.3&lam=4")
    assert response.url == server.url + "?rho=0.3&lam=4" and '"token"' in response.text
    assert provider.asked["prompt"] == "consent" and "the-secret" not in provider.asked.values()


@pytest.mark.parametrize("path", ["", "metadata", "autoload.js?bokeh-autoload-element=page"])
def test_another_account_gets_nothing(server, provider, path):
    provider.account = "ada@example.org.example.net"
    response = client().get(server.url + path)
    assert response.status_code == 403 and "Account not allowed" in response.text


def test_a_refusal_is_shown_as_text_on_a_page_of_our_own(server, provider):
    provider.account = None
    page = client().get(server.url).text
    assert "Login failed: refused by the provider" in page and "//" not in page


@pytest.mark.parametrize("verified", [False, "false"])
@pytest.mark.parametrize("source", ["id token", "user record"])
def test_an_unverified_address_is_refused(server, provider, source, verified):
    if source == "id token":
        provider.tokens = {"id_token": jwt({"login": provider.account, "email_verified": verified})}
    else:
        provider.claims = {"email_verified": verified}
    visitor = client()
    response = visitor.get(server.url)
    assert response.status_code == 403 and "has not verified" in response.text
    assert visitor.get(server.url + "metadata", allow_redirects=False).status_code == 302


@pytest.mark.parametrize(
    ("account", "verified"),
    [("ada@example.org", True), ("ada@example.org", "true"), ("id-7", False)],
)
def test_a_verified_address_or_another_kind_of_name_gets_in(server, provider, account, verified):
    provider.account = account
    provider.claims = {"email": "ada@example.org", "email_verified": verified}
    assert client().get(server.url + "metadata").status_code == 200


def test_a_login_needs_no_refresh_token(server, provider):
    provider.tokens = {"expires_in": 3600}
    visitor = client()
    assert socket_opens(server.url, visitor, visitor.get(server.url))
    assert provider.grants == ["authorization_code"]
    assert "issued no refresh token" in server.log.read_text()


def test_a_login_needs_no_token_that_is_too_long_for_a_browser(server, provider):
    provider.tokens = {"access_token": filler(3100), "refresh_token": "again", "expires_in": 3600}
    visitor = client()
    visitor.get(server.url + "metadata")
    del visitor.cookies["access_token"]
    assert visitor.get(server.url + "metadata", allow_redirects=False).status_code == 200


def test_losing_the_refresh_token_ends_the_login(server, provider):
    provider.tokens = {"refresh_token": "again", "expires_in": 3600}
    visitor = client()
    visitor.get(server.url + "metadata")
    del visitor.cookies["refresh_token"]
    assert visitor.get(server.url + "metadata", allow_redirects=False).status_code == 302


def test_a_renewal_that_brings_no_new_refresh_token_keeps_the_login(server, provider):
    provider.account = "renewed@example.org"
    provider.tokens = {"refresh_token": "again", "expires_in": 3600}
    visitor = client()
    page = visitor.get(server.url)
    long_ago = create_signed_value(COOKIE_SECRET, "oauth_expiry", "1").decode()
    visitor.cookies.set("oauth_expiry", long_ago, domain="127.0.0.1")
    assert socket_opens(server.url, visitor, page, lambda: visitor.get(server.url + "metadata"))
    assert provider.grants == ["authorization_code", "refresh_token"]


@pytest.mark.filterwarnings("ignore:Unverified HTTPS request")
@pytest.mark.parametrize("sizes", [(1100, 1100, 600), (2900, 2900, 2900)])
def test_long_tokens_pass_the_documented_proxy(server, provider, tmp_path, sizes):
    provider.tokens = {
        "id_token": jwt({"login": provider.account}, sizes[0]),
        "access_token": filler(sizes[1]),
        "refresh_token": filler(sizes[2]),
        "expires_in": 3600,
    }
    with documented_proxy(server, tmp_path) as url:
        visitor = client()
        page = visitor.get(url, verify=False)
        assert page.status_code == 200 and page.url == url
        assert socket_opens(url, visitor, page)
