"""Who may reach the page. Every request passes here first, websockets and static files too."""

import asyncio
import ipaddress
import secrets
from urllib.parse import urlencode, urlsplit

from tornado.httputil import HTTPMessageDelegate, HTTPServerRequest
from tornado.routing import Router
from tornado.web import Application, RequestHandler

SECONDS_PER_WRONG_GUESS = 0.5

_LOGIN_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>GPCDL: sign in</title>
<style>
  body { font: 18px system-ui, sans-serif; display: grid; place-content: center; min-height: 90vh; }
  form { display: grid; gap: 12px; width: 20em; }
  input, button { font: inherit; padding: 10px; border-radius: 6px; border: 1px solid #888; }
  button { background: #0072b2; border: 0; color: white; cursor: pointer; }
  p { color: #d55e00; margin: 0; min-height: 3em; }
</style>
</head>
<body>
<form method="post">
  <h1>GPCDL</h1>
  <label for="password">Password or token</label>
  <input id="password" name="password" type="password" autocomplete="current-password" autofocus required>
  <button>Sign in</button>
  <p role="alert">MESSAGE</p>
</form>
</body>
</html>
"""


def is_loopback(host: str) -> bool:
    """Whether a name or address can only mean this machine. Other names are not looked up."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Gate(Router):
    """Passes a request on to `app` when it comes from the page's own site and knows `password`, if any."""

    def __init__(self, app: Router, password: str | None, port: int) -> None:
        self._app, self._password = app, password
        # Cookies ignore ports, so two dashboards on one machine need different names.
        self.cookie_name, self.cookie_value = f"gpcdl-{port}", secrets.token_urlsafe(32)
        self._guessing = asyncio.Lock()
        self._refusal = Application([(r".*", _Refusal)], log_function=_log_nothing)
        self._login = Application([(r".*", _Login, {"gate": self})], log_function=_log_nothing)

    def find_handler(self, request: HTTPServerRequest, **kwargs: object) -> HTTPMessageDelegate | None:
        if not _is_same_site(request):
            return self._refusal.find_handler(request)
        if self._password is None:
            # Another site can point its own name at 127.0.0.1, and would then count as the same site.
            target = self._app if is_loopback(request.host_name) else self._refusal
        else:
            cookie = request.cookies.get(self.cookie_name)
            signed_in = cookie is not None and _same_secret(cookie.value, self.cookie_value)
            is_signing_in = request.path == "/" and (request.method == "POST" or "token" in request.arguments)
            target = self._app if signed_in and not is_signing_in else self._login
        return target.find_handler(request, **kwargs)

    async def accepts(self, guess: str) -> bool:
        """Check one guess at a time, so that guessing in parallel is no faster."""
        async with self._guessing:
            if self._password is not None and _same_secret(guess, self._password):
                return True
            await asyncio.sleep(SECONDS_PER_WRONG_GUESS)
            return False


def _same_secret(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


def _is_same_site(request: HTTPServerRequest) -> bool:
    if "Origin" not in request.headers:
        return True
    try:
        origin, host = urlsplit(request.headers["Origin"].lower()), urlsplit(f"//{request.host.lower()}")
        both_local = is_loopback(origin.hostname or "") and is_loopback(host.hostname or "")
        return origin.netloc == host.netloc or (both_local and origin.port == host.port)
    except ValueError:
        return False


def _log_nothing(handler: RequestHandler) -> None:
    """Tornado would print the address of each refused request, with any token in it."""


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(
            "This dashboard answers only at its own address. "
            "To reach it under another name, start it with GPCDL_PASSWORD set."
        )


class _Login(RequestHandler):
    def initialize(self, gate: Gate) -> None:
        self._gate = gate

    def prepare(self) -> None:
        self.set_header("Cache-Control", "no-store")
        if self.request.path != "/":
            self.set_status(403)
            self.finish("Sign in on the first page.")

    async def get(self) -> None:
        token = self.get_query_argument("token", None)
        if token is None:
            self._ask("")
        else:
            await self._sign_in(token)

    async def post(self) -> None:
        await self._sign_in(self.get_body_argument("password", "", strip=False))

    async def _sign_in(self, guess: str) -> None:
        if not await self._gate.accepts(guess):
            self._ask("That is not the password. Ask whoever started the dashboard.")
            return
        self.set_cookie(self._gate.cookie_name, self._gate.cookie_value, httponly=True, samesite="Lax")
        # A shared link's settings survive signing in; the token leaves the address bar.
        kept = {name: values for name, values in self.request.query_arguments.items() if name != "token"}
        self.redirect(f"./?{urlencode(kept, doseq=True)}" if kept else "./", status=303)

    def _ask(self, message: str) -> None:
        self.set_status(401)
        self.finish(_LOGIN_PAGE.replace("MESSAGE", message))
