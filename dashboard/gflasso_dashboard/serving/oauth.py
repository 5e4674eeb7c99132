"""Panel's OAuth login, with the checks and the cases that it leaves out."""

import logging
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import panel as pn
from panel.auth import AUTH_COOKIES, OAuthLoginHandler, OAuthProvider, cookie_options
from panel.util import decode_token
from tornado.web import HTTPError, RequestHandler

log = logging.getLogger(__name__)

# Names the user whose tokens cannot be renewed. Signed, so nobody can opt out of the renewals.
_NO_RENEWAL_COOKIE = "gflasso_no_renewal"
# Browsers drop a cookie whose name and value, with its two quotes, pass 4,096 bytes.
_COOKIE_BYTES = 4094


def _is_unverified_address(name: str, claims: Mapping[str, Any]) -> bool:
    # Some providers send the answer as text, and some do not say.
    verified = str(claims.get("email_verified", True)).lower() == "true"
    return not verified and ("@" in name or name == claims.get("email"))


class _Login(OAuthLoginHandler):
    """Looks at what the provider issued, which Panel shows only by setting it as cookies."""

    needs_verified_address = True

    def prepare(self) -> None:
        self._issued: dict[str, Any] = {}

    def set_secure_cookie(self, name: str, value: Any, *args: Any, **kwargs: Any) -> None:
        self._issued[name] = value
        self.set_signed_cookie(name, value, *args, **kwargs)

    def redirect(self, *args: Any, **kwargs: Any) -> None:
        if name := self._issued.get("user"):
            self._check_address(name)
            self._note_renewal(name)
        super().redirect(*args, **kwargs)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        # Tornado would send the cookies of a login that has failed since they were set.
        for name in AUTH_COOKIES:
            self.clear_cookie(name, path=pn.config.cookie_path)
        super().write_error(status_code, **kwargs)

    def _check_address(self, name: str) -> None:
        token = self._issued["id_token"]
        if pn.state.encryption:
            token = pn.state.encryption.decrypt(token).decode()
        if self.needs_verified_address and _is_unverified_address(name, decode_token(token)):
            message = "The provider has not verified this account's email address."
            raise HTTPError(403, message, reason="Address not verified")

    def _note_renewal(self, name: str) -> None:
        if not pn.config.oauth_refresh_tokens:
            return
        if "refresh_token" not in self._issued:
            problem = "no refresh token"
        elif not (self._fits("access_token") and self._fits("refresh_token")):
            problem = "a token too long for a cookie"
        else:
            self.clear_cookie(_NO_RENEWAL_COOKIE, path=pn.config.cookie_path)
            return
        log.warning("The provider issued %s for %r, so this login is not renewed.", problem, name)
        days = pn.config.oauth_expiry
        self.set_signed_cookie(_NO_RENEWAL_COOKIE, name, days, **cookie_options(self))

    def _fits(self, cookie: str) -> bool:
        value = self.create_signed_value(cookie, self._issued[cookie])
        return len(cookie) + len(value) <= _COOKIE_BYTES

    async def _fetch_access_token(self, *args: Any, **kwargs: Any) -> Any:
        answer = await super()._fetch_access_token(*args, **kwargs)
        # A renewal need not bring a new refresh token, and Panel would forget the old one.
        return (*answer[:2], answer[2] or kwargs.get("refresh_token"), *answer[3:])


class OAuthLogin(OAuthProvider):
    """Panel's OAuth, for the provider's accounts that match a pattern (all, if there is none)."""

    def __init__(self, allowed: Sequence[str], **pages: Any) -> None:
        self._allowed = [pattern.lower() for pattern in allowed]
        super().__init__(**pages)

    @property
    def login_handler(self) -> type[RequestHandler]:
        handler = super().login_handler
        if not issubclass(handler, OAuthLoginHandler):
            return handler
        settings = {"needs_verified_address": bool(self._allowed)}
        return type(handler.__name__, (_Login, handler), settings)

    @property
    def get_user_async(self) -> Callable[..., Any]:
        renewing = super().get_user_async
        from_cookie = super(OAuthProvider, self).get_user

        async def get_user(handler: RequestHandler) -> str | None:
            # Without a token to renew, Panel would send the visitor to the provider for ever.
            name = from_cookie(handler) if _has_no_renewal(handler) else await renewing(handler)
            if name and not self._allows(name):
                raise HTTPError(403, "%r is not allowed", name, reason="Account not allowed here")
            return name

        return get_user

    def _allows(self, name: str) -> bool:
        return not self._allowed or any(fnmatchcase(name.lower(), each) for each in self._allowed)


def _has_no_renewal(handler: RequestHandler) -> bool:
    noted, user = (
        handler.get_signed_cookie(name, max_age_days=pn.config.oauth_expiry)
        for name in (_NO_RENEWAL_COOKIE, "user")
    )
    return noted is not None and noted == user
