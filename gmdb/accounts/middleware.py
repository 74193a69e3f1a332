"""What every request passes: limits, tokens, the private site's door, and history's author."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse

from gmdb.accounts.models import Token
from gmdb.catalog.models import journal

View = Callable[[HttpRequest], HttpResponseBase]
_SERVICES = ("/api/", "/fdsnws/")
_OPEN_TO_ALL = ("/login/", "/admin/login/", "/health/", "/favicon.ico")
_SESSIONS_ONLY = ("/admin/", "/account/")
_MOST_CLIENTS = 100_000

logger = logging.getLogger("gmdb.requests")


def _refusal(request: HttpRequest, status: int, message: str, **headers: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status, headers=headers)
    return HttpResponse(message, "text/plain; charset=utf-8", status, headers=headers)


def limits(view: View) -> View:
    """Each address may make so many requests in a minute, counted in this process."""
    lock, counts, minute = threading.Lock(), dict[str, int](), 0

    def limited(request: HttpRequest) -> HttpResponseBase:
        nonlocal minute
        address, now = request.META.get("REMOTE_ADDR", ""), time.monotonic()
        with lock:
            if int(now // 60) != minute or len(counts) > _MOST_CLIENTS:
                minute = int(now // 60)
                counts.clear()
            counts[address] = count = counts.get(address, 0) + 1
        if count > settings.GMDB_REQUESTS_A_MINUTE:
            message = (
                f"More than {settings.GMDB_REQUESTS_A_MINUTE} requests in a minute. Wait a little."
            )
            return _refusal(request, 429, message, **{"Retry-After": str(int(61 - now % 60))})
        length = request.META.get("CONTENT_LENGTH") or ""
        if length.isdecimal() and int(length[:20]) > settings.GMDB_UPLOAD_MB * 2**20:
            return _refusal(
                request,
                413,
                f"An upload holds at most {settings.GMDB_UPLOAD_MB} MB. Send it in parts.",
            )
        response = view(request)
        details = {
            "method": request.method,
            "path": request.path,
            "status": response.status_code,
            "seconds": round(time.monotonic() - now, 4),
        }
        logger.info("%(method)s %(path)s %(status)s", details, extra={"details": details})
        return response

    return limited


def content_security_policy(view: View) -> View:
    def with_policy(request: HttpRequest) -> HttpResponseBase:
        response, tiles = view(request), urlsplit(settings.GMDB_TILE_URL.replace("{s}", "*"))
        images = f" {tiles.scheme}://{tiles.netloc}" if tiles.netloc else ""
        # Plotly and Leaflet set styles inline, and Plotly draws surfaces as data images.
        response["Content-Security-Policy"] = (
            "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: "
            f"blob:{images}; "
            "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
        )
        return response

    return with_policy


def access(view: View) -> View:
    """A token reads whatever its owner may, but writes only through the API."""

    def admitted(request: Any) -> HttpResponseBase:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        is_service = request.path.startswith(_SERVICES)
        may_use_token = is_service or (
            request.method in ("GET", "HEAD") and not request.path.startswith(_SESSIONS_ONLY)
        )
        request.has_token = scheme.lower() == "bearer" and may_use_token
        if request.has_token:
            if not (owner := Token.owner_of(secret.strip())):
                return _refusal(
                    request,
                    401,
                    "The token is unknown or revoked.",
                    **{"WWW-Authenticate": "Bearer"},
                )
            request.user = owner
        if (
            settings.GMDB_PRIVATE
            and not request.user.is_authenticated
            and request.path not in _OPEN_TO_ALL
        ):
            if is_service:
                return _refusal(
                    request,
                    401,
                    "This site is private; send a token.",
                    **{"WWW-Authenticate": "Bearer"},
                )
            return redirect_to_login(request.get_full_path())
        if request.method in ("GET", "HEAD"):
            return view(request)
        where = (
            "Edited in the admin" if request.path.startswith("/admin/") else "Edited on the site"
        )
        with journal.changing(where, request.user):
            return view(request)

    return admitted
