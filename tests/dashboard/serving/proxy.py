"""A real nginx on loopback, with the settings that the manual gives."""

import base64
import hashlib
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest

from browser.driver import TIMEOUT
from dashboard.serving.lab import documented

NGINX = shutil.which("nginx", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")


@contextmanager
def documented_proxy(server, folder):
    """The URL of an nginx in front of `server`, with a self-signed certificate."""
    if not (NGINX and shutil.which("openssl")):
        pytest.skip("nginx or openssl is not installed")
    make_certificate = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost"
    make_certificate += " -keyout key.pem -out certificate.pem"
    subprocess.run(make_certificate.split(), cwd=folder, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    block = documented("nginx")
    assert block.count("listen ") == 1
    for old, new in (
        ("listen 443", f"listen 127.0.0.1:{address[1]}"),
        ("/etc/ssl/gflasso", str(folder)),
        ("127.0.0.1:5006", f"127.0.0.1:{server.port}"),
    ):
        assert old in block
        block = block.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {scratch}\n{block}}}"
    )
    nginx = subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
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


def trusting_flag(folder):
    """The flag by which Chromium trusts the certificate of the proxy in `folder`, and no other."""
    command = ["openssl", "pkey", "-in", folder / "key.pem", "-pubout", "-outform", "der"]
    digest = hashlib.sha256(subprocess.check_output(command)).digest()
    return f"--ignore-certificate-errors-spki-list={base64.b64encode(digest).decode()}"
