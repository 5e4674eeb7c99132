"""Who may use the server: password or OAuth login, through Panel's own authentication."""

import ast
import asyncio
import hashlib
import logging
import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import panel as pn
from panel.auth import AUTH_PROVIDERS, BasicAuthProvider, BasicLoginHandler, cookie_options
from tornado.web import RequestHandler

from gflasso.errors import InputError
from gflasso_dashboard.serving import accounts
from gflasso_dashboard.serving.oauth import OAuthLogin

log = logging.getLogger(__name__)

# Panel's own pages fetch their logo from another host.
_PAGE = str(files("gflasso_assets") / "login.html")
_PAGES = {f"{kind}_template": _PAGE for kind in ("login", "logout", "error")}
# One slow hash at a time keeps the event loop free, and limits how fast anyone can guess.
_HASHER = ThreadPoolExecutor(1, thread_name_prefix="gflasso-login")
_STAMP_COOKIE = "gflasso_stamp"


def _stamp(stored: str) -> bytes:
    """Ties a login to one password, so that changing the password ends the login."""
    return hashlib.sha256(stored.encode()).hexdigest().encode()


class _PasswordForm(BasicLoginHandler):
    def get(self) -> None:
        self._show("")

    async def post(self) -> None:
        name = self.get_body_argument("username", "")
        password = self.get_body_argument("password", "", strip=False)
        stored = self.application.auth_provider.stored_hash(name)  # type: ignore[attr-defined]
        loop = asyncio.get_running_loop()
        if not await loop.run_in_executor(_HASHER, accounts.verify, password, stored):
            self.set_status(403)
            self._show("Wrong user name or password.", name)
            return
        self.set_current_user(name)
        self.set_signed_cookie(
            _STAMP_COOKIE, _stamp(stored), pn.config.oauth_expiry, **cookie_options(self)
        )
        # There is one page, so only its query is kept and no link can lead elsewhere.
        query = urlsplit("?" + self.get_argument("next", "").partition("?")[2]).query
        self.redirect(f"./?{query}" if query else "./")

    def _show(self, error: str, name: str = "") -> None:
        target = self.get_argument("next", "")
        self.write(self._login_template.render(errormessage=error, username=name, next=target))


class PasswordLogin(BasicAuthProvider):
    """Login against a users file, which is read at each request so that edits apply at once."""

    def __init__(self, users: Path) -> None:
        if not accounts.read_users(users):
            raise InputError(f"The users file {users} is empty. Run `gflasso add-user` first.")
        self._users = users
        super().__init__(**_PAGES)

    def stored_hash(self, name: str) -> str | None:
        try:
            return accounts.read_users(self._users).get(name)
        except InputError as error:
            log.error("Nobody can log in. %s", error)
            return None

    @property
    def get_user(self) -> Callable[..., Any]:
        from_cookie = super().get_user

        def get_user(handler: RequestHandler) -> str | None:
            name = from_cookie(handler)
            stored = self.stored_hash(name) if name else None
            current = stored and handler.get_signed_cookie(_STAMP_COOKIE) == _stamp(stored)
            return name if current else None

        return get_user

    @property
    def login_handler(self) -> type[RequestHandler]:
        _PasswordForm._login_template = self._login_template
        return _PasswordForm


def _extra_params(text: str) -> dict[str, Any]:
    try:
        params = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        params = None
    if not isinstance(params, dict):
        raise InputError("""--oauth-extra-params must be a dictionary: '{"tenant": "..."}'.""")
    return params


def _configure_oauth(options: Mapping[str, Any]) -> None:
    """Hand the options to Panel, which also reads its PANEL_OAUTH_* variables."""
    for name, value in options.items():
        if name == "provider" and value not in AUTH_PROVIDERS:
            raise InputError(f"--oauth-provider must be one of {', '.join(AUTH_PROVIDERS)}.")
        if name == "extra_params":
            value = _extra_params(value)
        setattr(pn.config, f"oauth_{name}", value.encode() if name == "encryption_key" else value)


def _check_oauth() -> None:
    provider = pn.config.oauth_provider
    if provider not in AUTH_PROVIDERS:
        raise InputError(f"The OAuth provider must be one of {', '.join(AUTH_PROVIDERS)}.")
    needed = {"pam": [], "password": ["key"], "auth_code": ["key"]}.get(provider, ["key", "secret"])
    for name in needed:
        if not getattr(pn.config, f"oauth_{name}"):
            raise InputError(f"OAuth needs --oauth-{name} or PANEL_OAUTH_{name.upper()}.")
    if key := pn.config.oauth_encryption_key:
        try:
            from cryptography.fernet import Fernet

            pn.state.encryption = Fernet(key)
        except ImportError:
            raise InputError("An OAuth encryption key needs `pip install cryptography`.") from None
        except ValueError:
            raise InputError("Make the OAuth encryption key with `panel oauth-secret`.") from None


def login_provider(
    users: Path | None, oauth: Mapping[str, Any], allowed: Sequence[str] = ()
) -> BasicAuthProvider | None:
    """The login that was asked for, or None. `oauth` holds Panel's oauth_* settings, unprefixed."""
    oauth = {name: value for name, value in oauth.items() if value}
    _configure_oauth(oauth)
    if os.environ.get("PANEL_BASIC_AUTH"):
        raise InputError("PANEL_BASIC_AUTH keeps passwords in plain text. Use --users instead.")
    if not pn.config.oauth_provider:
        if oauth or allowed:
            raise InputError("The OAuth options need --oauth-provider.")
        if users is None:
            return None
    elif users is not None:
        raise InputError("Choose one login: --users or an OAuth provider.")
    if pn.config.oauth_optional or pn.config.oauth_guest_endpoints:
        raise InputError("Panel's guest access would let anyone in. Unset its variables.")
    # Never written anywhere. A restart ends all logins, unless PANEL_COOKIE_SECRET is set.
    secret = pn.config.cookie_secret or secrets.token_urlsafe(32)
    pn.config.cookie_secret = secret  # type: ignore[misc]
    if users is not None:
        return PasswordLogin(users)
    _check_oauth()
    return OAuthLogin(allowed, **_PAGES)
