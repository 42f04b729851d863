"""Where a server listens, and which requests are its own."""

import ipaddress
import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from entrainlab.analyses.errors import InputError

LOOPBACK = "127.0.0.1"
_HOST = re.compile(r"([a-z0-9_][a-z0-9_.-]*|\[[0-9a-f:]+\])(:\d{1,5})?")
_PREFIX = re.compile(r"[\w-]+(/[\w-]+)*", re.ASCII)


@dataclass(frozen=True)
class Access:
    """The options of ``entrainlab serve`` that say who can connect. Unsafe combinations raise `InputError`."""

    address: str = LOOPBACK
    origins: Sequence[str] = ()
    prefix: str = ""
    passwords: Path | None = None
    oauth: str | None = None
    users: Sequence[str] = ()
    no_login: bool = False

    def __post_init__(self) -> None:
        address = self.address.strip().strip("[]").lower() or "0.0.0.0"
        object.__setattr__(self, "address", LOOPBACK if address == "localhost" else address)
        object.__setattr__(self, "origins", tuple(_parse_origin(each) for each in self.origins))
        object.__setattr__(self, "prefix", _parse_prefix(self.prefix))
        logins = sum(map(bool, (self.passwords, self.oauth, self.no_login)))
        if logins > 1:
            raise InputError("Give only one of --passwords, --oauth and --no-login.")
        if bool(self.oauth) != bool(self.users):
            raise InputError("--oauth and --user go together: name each person who may log in with --user NAME.")
        if self.opening and not logins:
            raise InputError(
                f"{self.opening} would show the participants' data to anyone who can reach it. Add --passwords FILE "
                "(made with `entrainlab password FILE USER`) or --oauth PROVIDER, or accept that with --no-login."
            )

    @property
    def opening(self) -> str:
        """The option that lets other computers in, directly or through a proxy; empty if there is none."""
        if not is_loopback(self.address):
            return f"--address {self.address}"
        return next((f"--allow-origin {each}" for each in self.origins if not is_loopback(_name(each))), "")

    @property
    def _everywhere(self) -> bool:
        return self.address in ("0.0.0.0", "::")

    def url(self, port: int) -> str:
        name = socket.gethostname() if self._everywhere else "localhost" if self.address == LOOPBACK else self.address
        return f"http://{f'[{name}]' if ':' in name else name}:{port}{self.prefix}/"

    def accepts(self, host: str, origin: str | None) -> bool:
        """Whether a request with these Host and Origin headers is for this server, and from one of its pages.

        Any web site can point its own name at this computer, so unknown names are refused. The Host's port is
        free, since tunnels change it.
        """
        host = host.lower()
        if not _HOST.fullmatch(host):
            return False
        name = _name(host)
        known = is_loopback(name) or name in (self.address, *map(_name, self.origins))
        known |= self._everywhere and (_number(name) is not None or name == socket.gethostname().lower())
        return known and (origin is None or _bare(origin) in (_bare(host), *self.origins))


def is_loopback(name: str) -> bool:
    number = _number(name)
    return number.is_loopback if number is not None else name == "localhost"


def _number(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _name(host: str) -> str:
    return re.sub(r":\d+$", "", host).strip("[]")


def _bare(origin: str) -> str:
    return re.sub(r"^https?://|:(80|443)$", "", origin.strip().lower().rstrip("/"))


def _parse_origin(origin: str) -> str:
    if not _HOST.fullmatch(_bare(origin)):
        raise InputError(
            f'--allow-origin "{origin}" is not a host. Give the name in the browser\'s address, with its port if '
            "it shows one, such as lab.example.org or lab.example.org:8443. A path goes in --prefix."
        )
    return _bare(origin)


def _parse_prefix(prefix: str) -> str:
    path = prefix.strip("/")
    if path and not _PREFIX.fullmatch(path):
        raise InputError(f'--prefix "{prefix}" may hold only letters, digits, "-", "_" and "/", as in /entrainlab.')
    return f"/{path}" if path else ""
