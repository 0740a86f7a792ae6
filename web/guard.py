"""Every request passes here. Any site that is open in the browser can send requests to loopback."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guarded(app: ASGIApp, token: str, port: int) -> ASGIApp:
    """The token is in each address, never in a cookie: a browser would send that to every local port."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    def refusal(request: HTTPConnection) -> str:
        host = ",".join(request.headers.getlist("host")).lower()
        if host not in hosts:
            return f"this server answers only as {' or '.join(sorted(hosts))}"
        if any(origin.lower() != f"http://{host}" for origin in request.headers.getlist("origin")):
            return "this request comes from another site"
        given = request.query_params.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            return "the token is missing or old; open the whole address that `wavebench ui` printed"
        return ""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        cause = refusal(HTTPConnection(scope))
        await (PlainTextResponse(f"Refused: {cause}.", 403) if cause else app)(scope, receive, with_headers)

    return guard
