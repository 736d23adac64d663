"""What every request must pass, and what every answer carries.

The token is the first part of the path. A cookie would also go to every other port of this
computer. The referrer policy keeps the path from the servers of map tiles.
"""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
MAX_UPLOAD_BYTES = 2_000_000_000
MAX_MESSAGE_BYTES = 5_000_000
UPLOADS = "/api/drops/"

_POLICY = (
    "default-src 'none'; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; "
    "img-src data: https://tile.openstreetmap.org https://server.arcgisonline.com; "
    "frame-ancestors 'none'; "
)
# A report has its scripts inside it, and so may not call the server.
REPORT_POLICY = {"Content-Security-Policy": _POLICY + "script-src 'unsafe-inline'"}
_HEADERS = {
    "Content-Security-Policy": _POLICY + "script-src 'self'; connect-src 'self'",
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Passes on the requests of this server's own page, without the token in their path."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        ports = [f":{port}", ""] if port == 80 else [f":{port}"]
        self._hosts = {name + end for name in (LOOPBACK, "localhost") for end in ports}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        token, slash, rest = scope["path"][1:].partition("/")
        path = slash + rest
        answer: ASGIApp | None = self._refusal(Headers(scope=scope), token, path)
        if answer is None and not slash:
            answer = Response(status_code=307, headers={"Location": f"/{self._token}/"})
        await (answer or self._app)({**scope, "path": path}, receive, send_with_headers)

    def _refusal(self, headers: Headers, token: str, path: str) -> Response | None:
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return PlainTextResponse(f"detailnet answers only to {LOOPBACK} and localhost.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("detailnet answers only its own page.", 403)
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return PlainTextResponse(
                "Open the whole address that detailnet serve printed. It changes at each start.",
                403,
            )
        if "transfer-encoding" in headers:
            return JSONResponse({"faults": ["a request must state its length"]}, 411)
        limit = MAX_UPLOAD_BYTES if path.startswith(UPLOADS) else MAX_MESSAGE_BYTES
        if int(headers.get("content-length", 0)) > limit:
            return JSONResponse({"faults": [f"this is over the limit of {limit:,} bytes"]}, 413)
        return None
