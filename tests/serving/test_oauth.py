"""Panel's OAuth through `gflasso serve`, against a provider of our own on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from browser.driver import Server
from serving.lab import SERVE, client


class Provider(BaseHTTPRequestHandler):
    """Logs everyone in as `server.account`. The code and the token are the account's name."""

    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if address.path == "/user":
            self.answer(200, {"login": self.headers["Authorization"].removeprefix("Bearer ")})
            return
        self.server.asked = query
        account = self.server.account
        reply = {"code": account} if account else {"error": "<i>refused</i> by the provider"}
        self.send_response(302)
        reply["state"] = query["state"]
        self.send_header("Location", f"{query['redirect_uri']}?{urlencode(reply)}")
        self.end_headers()

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if (form["client_id"], form["client_secret"]) == ("the-id", "the-secret"):
            self.answer(200, {"access_token": form["code"]})
        else:
            self.answer(401, {"error": "invalid_client"})

    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def provider():
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        yield provider
        provider.shutdown()


@pytest.fixture(scope="module")
def server(provider, tmp_path_factory):
    home = f"http://127.0.0.1:{provider.server_port}"
    params = {f"{step.upper()}_URL": f"{home}/{step}" for step in ("authorize", "token", "user")}
    options = ["--oauth-provider", "generic", "--oauth-key", "the-id", "--oauth-jwt-user", "login"]
    options += ["--oauth-extra-params", json.dumps({**params, "prompt": "consent"})]
    options += ["--oauth-allow", "*@example.org"]
    log = tmp_path_factory.mktemp("oauth") / "log.txt"
    server = Server(log, [*SERVE, *options], {"PANEL_OAUTH_SECRET": "the-secret"})
    yield server
    server.stop()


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
