"""Normalize LangSmith endpoints to one form: scheme, host and path prefix, without `/api/v1`."""

import re
from urllib.parse import urlsplit

from langsmith_cli.errors import InputError

CLOUD_ENDPOINT = "https://api.smith.langchain.com"
_CLOUD_HOST = re.compile(r"((?:eu|apac|aws|dev|beta)\.)?(?:api\.)?smith\.langchain\.com")
_LOOPBACK = re.compile(r"(localhost|127\.\d+\.\d+\.\d+|\[::1\])(?:[:/]|$)")
_HOST = re.compile(r"[\w.-]+|[0-9a-f:]+")


def with_scheme(text: str) -> str:
    """Return the URL with a scheme, adding `http://` for a loopback host and `https://` for any other."""
    if "://" in text:
        return text
    scheme = "http" if _LOOPBACK.match(text) else "https"
    return f"{scheme}://{text}"


def normalize_endpoint(endpoint: str) -> str:
    """Return the canonical form of an endpoint, or raise `InputError`.

    A Cloud web host gives its region's API host.
    """
    try:
        parts = urlsplit(with_scheme(endpoint.strip()))
        host = parts.hostname or ""
        port = parts.port
        if parts.scheme not in ("http", "https") or not _HOST.fullmatch(host) or parts.username:
            raise ValueError
    except ValueError:
        raise InputError(
            "The endpoint is not an http or https address.",
            f"Write it like {CLOUD_ENDPOINT}, with no user name or password.",
        ) from None
    if port == (443 if parts.scheme == "https" else 80):
        port = None
    cloud = _CLOUD_HOST.fullmatch(host)
    if cloud and port is None:
        return f"https://{cloud[1] or ''}api.smith.langchain.com"
    prefix = re.sub(r"/api(/v[12])?$", "", parts.path.rstrip("/"))
    authority = f"[{host}]" if ":" in host else host
    if port:
        authority += f":{port}"
    return f"{parts.scheme}://{authority}{prefix}"


def is_cloud(address: str) -> bool:
    """Return whether a normalized endpoint is LangSmith Cloud, in any region."""
    return bool(_CLOUD_HOST.fullmatch(address.removeprefix("https://")))


def web_app_url(address: str) -> str:
    """Return the base URL of the web app that belongs to an API endpoint."""
    return address.replace("api.smith.", "smith.") if is_cloud(address) else address
