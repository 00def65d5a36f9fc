"""Let a request through only if it comes from our own page, with the token."""

import hmac
from collections.abc import Iterable
from dataclasses import dataclass
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Request, Response

HOST = "127.0.0.1"
REFUSAL = "Open the whole address that `allerfit serve` printed, with its token."


@dataclass(frozen=True)
class Guard:
    """The token is the first part of every path, or else in the query. It is no cookie, since a
    browser would send that to any other user's server on this computer too."""

    app: WSGIApplication
    token: str

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        port, host = environ["SERVER_PORT"], environ.get("HTTP_HOST")
        first, _, rest = environ["PATH_INFO"].removeprefix("/").partition("/")
        in_path = self._is_token(first)
        if (
            host not in (f"{HOST}:{port}", f"localhost:{port}")
            or environ.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}"
            or not (in_path or self._is_token(Request(environ).args.get("token", "")))
        ):
            return Response(REFUSAL, 403)(environ, start)
        environ["SCRIPT_NAME"] = f"/{self.token}"
        if in_path:
            environ["PATH_INFO"] = f"/{rest}"
        return self.app(environ, start)

    def _is_token(self, text: str) -> bool:
        return hmac.compare_digest(text.encode(errors="replace"), self.token.encode())
