"""Logging in with one of Panel's OAuth providers."""

import os
from typing import Any

from panel.auth import AUTH_PROVIDERS, STATE_COOKIE_NAME
from panel.config import config
from tornado.web import HTTPError

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.access.login import LoginPage
from entrainlab.dashboards.access.passwords import normalise_user

_PROVIDERS = ("auth0", "azure", "azurev2", "bitbucket", "generic", "github", "gitlab", "google", "okta")


class _NamedUsers(LoginPage):
    """Goes in front of Panel's handler, which finds out who is there. Of those, only named users get in."""

    @property
    def _redirect_uri(self) -> str:
        return config.oauth_redirect_uri or f"{self.request.protocol}://{self.request.host}{self.home}login"

    async def get_authenticated_user(self, **params: Any) -> Any:
        user = await super().get_authenticated_user(**params)  # type: ignore[misc]
        if user is not None:
            name = normalise_user(str(user))
            # Normalising must not turn another account into a listed one.
            if name != str(user).lower() or name not in self.logins.list_users():
                raise HTTPError(403, "%s is not among this server's users.", user)
            self.logins.admit(self, name)
        return user

    def get_argument(self, name: str, *args: Any, **kwargs: Any) -> Any:
        return self.destination() if name == "next" else super().get_argument(name, *args, **kwargs)

    def set_secure_cookie(self, name: str, *args: Any, **kwargs: Any) -> None:
        """Nothing needs the provider's tokens again, so they are not kept."""
        if name == STATE_COOKIE_NAME:
            self.set_signed_cookie(name, *args, **kwargs)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        """Panel's own page fetches files from other sites."""
        known = status_code == 403
        self.show("That account is not among this server's users." if known else "The login failed.", status_code)


def make_oauth_login(provider: str) -> type[LoginPage]:
    """The handler of the login route. Panel reads the provider's keys from the environment."""
    provider = provider.lower()
    if provider not in _PROVIDERS:
        raise InputError(f'There is no OAuth provider "{provider}". Give --oauth one of: {", ".join(_PROVIDERS)}.')
    needed = ["KEY", "SECRET"]
    if provider == "generic":
        needed += [each for each in ("AUTHORIZE_URL", "TOKEN_URL") if each not in config.oauth_extra_params]
    if missing := [f"PANEL_OAUTH_{each}" for each in needed if not os.environ.get(f"PANEL_OAUTH_{each}")]:
        raise InputError(f"--oauth {provider} needs {' and '.join(missing)} in the environment. Set what is missing.")
    return type("OAuthLogin", (_NamedUsers, AUTH_PROVIDERS[provider]), {})
