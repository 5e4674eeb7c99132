"""Logging in with a password, directly and through the manual's nginx block."""

import os
import shutil
import socket
import subprocess
import time
from urllib.parse import parse_qs, urlsplit

import pytest

from browser.driver import TIMEOUT, Server
from serving.lab import SERVE, documented, log_in, study_files, users_file

NGINX = shutil.which("nginx", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")


@pytest.fixture(scope="module")
def locked(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("login")
    server = Server(folder / "log.txt", [*SERVE, "--users", users_file(folder)])
    yield server
    server.stop()


def test_a_link_keeps_its_query_through_a_mistyped_password(locked, new_visitor):
    visitor = new_visitor()
    page = visitor.page
    page.goto(locked.url + "?rho=0.35")
    log_in(page, "not the password")
    assert page.get_by_role("alert").text_content() == "Wrong user name or password."
    log_in(page)
    visitor.wait_for_status("optimal")
    assert parse_qs(urlsplit(page.url).query)["rho"] == ["0.35"]
    assert visitor.slider_value("rho") == 0.35
    (refusal,) = visitor.problems
    assert "403" in refusal
    visitor.problems.clear()

    page.goto(locked.url + "logout")
    page.get_by_text("You are logged out.").wait_for()
    page.goto(locked.url)
    assert urlsplit(page.url).path == "/login"


@pytest.fixture
def proxy(locked, tmp_path):
    """The URL of an nginx that runs the documented block with a self-signed certificate."""
    if not (NGINX and shutil.which("openssl")):
        pytest.skip("nginx or openssl is not installed")
    make_certificate = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost"
    make_certificate += " -keyout key.pem -out certificate.pem"
    subprocess.run(make_certificate.split(), cwd=tmp_path, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    block = documented("nginx")
    assert block.count("listen ") == 1
    for old, new in (
        ("listen 443", f"listen 127.0.0.1:{address[1]}"),
        ("/etc/ssl/gflasso", str(tmp_path)),
        ("127.0.0.1:5006", f"127.0.0.1:{locked.port}"),
    ):
        assert old in block
        block = block.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (tmp_path / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {scratch}\n{block}}}"
    )
    nginx = subprocess.Popen([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])
    try:
        deadline = time.monotonic() + TIMEOUT
        while True:
            assert nginx.poll() is None and time.monotonic() < deadline
            with socket.socket() as probe:
                if probe.connect_ex(address) == 0:
                    break
            time.sleep(0.02)
        yield f"https://127.0.0.1:{address[1]}/"
    finally:
        nginx.kill()
        nginx.wait()


def test_the_page_works_through_the_documented_proxy(proxy, new_visitor, tmp_path):
    visitor = new_visitor()
    page, sockets = visitor.page, []
    devtools = visitor.context.new_cdp_session(page)
    devtools.send("Security.setIgnoreCertificateErrors", {"ignore": True})
    page.on("websocket", lambda socket: sockets.append(socket.url))
    page.goto(proxy)
    log_in(page)
    visitor.wait_for_status("optimal")
    assert sockets == [proxy.replace("https", "wss") + "ws"]
    assert all(cookie["secure"] and cookie["httpOnly"] for cookie in visitor.context.cookies())

    files = study_files(tmp_path, "proxied", n_markers=8000)
    assert files[0].stat().st_size > 2**20  # nginx's default limit on a request's body
    visitor.upload(*files)
    visitor.wait_for_status("6 edges", "optimal")
    visitor.set_slider("rho", 0.999)
    visitor.wait_for_status(" 0 edges", "optimal")
