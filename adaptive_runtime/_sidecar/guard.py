"""Who may talk to the sidecar: the holder of its token, and never a web page."""

import hmac
import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from adaptive_runtime._sidecar.refusal import RefusedError
from adaptive_runtime._types.errors import InputError


def is_loopback(host: str) -> bool:
    """Judged by the name alone. What any other name resolves to can change."""
    try:
        return ipaddress.ip_address(host.removeprefix("[").removesuffix("]")).is_loopback
    except ValueError:
        return host.lower() in ("localhost", "localhost.")


def as_token(text: str, what: str) -> str:
    if not re.fullmatch(r"[!-~]+", token := text.strip()):
        raise InputError(f"{what} cannot go in a header. Use one word of ASCII letters, digits and signs.")
    return token


@dataclass
class Guard:
    """Checks a request's headers.

    Attributes:
        check_host: Refuse a Host that is not loopback. A page that points its own name at 127.0.0.1
            passes the browser's same-origin rule, but still sends that name.
    """

    token: str | None = field(default=None, repr=False)
    check_host: bool = True
    _last_good_host: bytes | None = None

    def check(self, headers: Mapping[bytes, bytes], *, needs_token: bool = True) -> None:
        # A browser leaves Origin out of a plain GET, but still says where the request came from.
        if b"origin" in headers or headers.get(b"sec-fetch-site", b"none") != b"none":
            raise RefusedError("Origin", "Requests from web pages are refused. Send no Origin header.", 403)
        if self.check_host and (host := headers.get(b"host", b"localhost")) != self._last_good_host:
            name, colon, port = host.decode("latin-1").rpartition(":")
            if not is_loopback(name if colon and port.isdecimal() else name + colon + port):
                message = "The Host header is not a loopback address. Use 127.0.0.1 or localhost."
                raise RefusedError("Host", message, 403)
            self._last_good_host = host
        if self.token and needs_token:
            scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
            if scheme.lower() != b"bearer" or not hmac.compare_digest(given.strip(), self.token.encode()):
                message = "The token is missing or wrong. Send the header 'Authorization: Bearer TOKEN'."
                raise RefusedError("Authorization", message, 401)
