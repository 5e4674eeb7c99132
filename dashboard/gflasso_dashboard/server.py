"""The web server behind `gflasso serve`: Panel's, with defaults that suit sensitive data."""

import gc
import ipaddress
import logging
import secrets
import signal
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from bokeh.server.auth_provider import AuthProvider, NullAuth
from bokeh.server.urls import per_app_patterns
from bokeh.server.util import create_hosts_allowlist
from panel.io.server import Server, WSHandler, get_server
from tornado.httputil import HTTPHeaders
from tornado.netutil import bind_sockets
from tornado.web import OutputTransform

from gflasso.errors import InputError
from gflasso_dashboard.budget import limit_blas

log = logging.getLogger(__name__)

_HEADERS = {
    # Bokeh and Panel build scripts and styles in the page, but need nothing from another host.
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'",
    # The address holds the visitor's settings.
    "Referrer-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    """Whether only this machine can be meant. No name is looked up: its answer could change."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_listening(
    address: str, port: int, origins: Sequence[str] = (), *, may_be_public: bool
) -> None:
    """Refuse, before any slow start-up, an address that is unsafe or cannot be had."""
    if not (may_be_public or is_loopback(address)):
        raise InputError(
            f"Other machines could reach the address {address!r}, and there is no login. Add "
            "--users FILE or an OAuth provider, or --open-access if anyone may see the data."
        )
    for origin in origins:
        try:
            create_hosts_allowlist([origin], port)
        except ValueError:
            raise InputError(
                f"--allow-websocket-origin takes HOST or HOST:PORT, not {origin!r}."
            ) from None
    try:
        for listener in bind_sockets(port, address):
            listener.close()
    except (OSError, UnicodeError) as error:
        raise _cannot_listen(address, port, error) from None


def _cannot_listen(address: str, port: int, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or "Not an address"
    return InputError(
        f"Cannot listen on {address}, port {port}: {reason}. Choose another --port or --address."
    )


class _Socket(WSHandler):
    def check_origin(self, origin: str) -> bool:
        """Accept the server's own pages under whatever name they were reached, and listed hosts.

        A private server without a login answers only to loopback names, since any web site can
        point a name of its own at 127.0.0.1.
        """
        page = urlsplit(origin.lower())
        own = page.netloc == self.request.host.lower()
        if own and (self.settings["any_name"] or is_loopback(page.hostname or "")):
            return True
        return super().check_origin(origin)

    def on_close(self) -> None:
        session = self.connection.session if self.connection is not None else None
        super().on_close()
        if session is None:
            return
        # Shortening every session's lifetime instead would drop pages that are slow to load.
        tab_closed = self.close_code == 1001
        if tab_closed or not session.document.config.reconnect_session:
            session.request_expiration()


class _AddHeaders(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers.update(_HEADERS)
        return status_code, headers, chunk


def _page() -> Any:
    from gflasso_dashboard.app import create_app

    return create_app()


def create_server(
    address: str,
    port: int,
    *,
    login: AuthProvider | None = None,
    open_access: bool = False,
    origins: Sequence[str] = (),
) -> Server:
    """A server that holds its port but answers nothing until `run`."""
    may_be_public = open_access or login is not None
    check_listening(address, port, origins, may_be_public=may_be_public)
    # Bokeh has no other way to replace a handler; Panel installs its own like this too.
    per_app_patterns[:] = [
        (route, _Socket if route == "/ws" else handler) for route, handler, *_ in per_app_patterns
    ]
    try:
        return get_server(
            _page,
            address=address,
            port=port,
            title="gflasso",
            websocket_origin=[origin.lower() for origin in origins],
            auth_provider=login or NullAuth(),
            any_name=may_be_public,
            # Otherwise two visitors who name the same session in the address would share it.
            sign_sessions=True,
            secret_key=secrets.token_urlsafe(32).encode(),
            use_xheaders=True,
            use_index=False,
            transforms=[_AddHeaders],
            check_unused_sessions_milliseconds=250,
            unused_session_lifetime_milliseconds=60_000,
            # Uploads use the websocket; the only request with a body is the login form.
            http_server_kwargs={"max_body_size": 1 << 16},
        )
    except OSError as error:
        raise _cannot_listen(address, port, error) from None


def page_url(server: Server) -> str:
    host = server.address or "localhost"
    with suppress(ValueError):
        address = ipaddress.ip_address(host)
        host = "localhost" if address.is_unspecified else f"[{host}]" if ":" in host else host
    return f"http://{host}:{server.port}/"


def _warm_up() -> None:
    """Load the page's code while the browser starts, and compile the kernels in the background."""
    # Imports stay on this thread: Panel would apply their settings to some visitor's page only.
    import gflasso_dashboard.app  # noqa: F401
    from gflasso.solvers import warm_up

    limit_blas()
    # Full collections pause every visitor, and need not walk the libraries' own objects.
    gc.freeze()
    threading.Thread(target=warm_up, name="gflasso-warm-up", daemon=True).start()


def _close_visits(server: Server) -> None:
    """Do for each open tab what closing it would: stop its work and remove its uploads."""
    for session in server.get_sessions():
        document = session.document
        for callback in list(document.session_destroyed_callbacks):
            try:
                callback(document.session_context)
            except Exception:
                log.exception("A visit did not close cleanly.")


def run(server: Server, open_browser: bool = False) -> None:
    """Serve until Ctrl+C or SIGTERM."""
    loop = server.io_loop
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))  # type: ignore[attr-defined]
    if open_browser:
        # A text browser would not return until it is closed.
        threading.Thread(target=webbrowser.open, args=(page_url(server),), daemon=True).start()
    _warm_up()
    server.start()
    try:
        loop.start()
    finally:
        _close_visits(server)
        server.stop()
