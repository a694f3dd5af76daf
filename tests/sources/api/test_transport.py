"""The limits that the transport keeps on its own."""

import io

import pytest
import requests

from langsmith_cli.errors import ApiError
from langsmith_cli.reporting import Reporter
from langsmith_cli.sources.api import rate_limits
from langsmith_cli.sources.api.transport import Transport


def test_the_key_does_not_follow_a_redirect_from_https_to_http(monkeypatch):
    asked = []

    def redirect(_adapter, request, **_):
        asked.append(request.url)
        response = requests.Response()
        response.status_code, response.url, response.request, response.raw = 307, request.url, request, io.BytesIO()
        response.headers["Location"] = "http://localhost/api/v1/info"
        return response

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", redirect)
    with pytest.raises(ApiError, match="redirects to http://localhost"):
        Transport("https://localhost", lambda: {"X-API-Key": "key"}, Reporter(), 5).get("/api/v1/info")
    assert asked == ["https://localhost/api/v1/info"]


def test_a_full_window_waits_until_its_oldest_request_has_left_it(monkeypatch):
    limiter = rate_limits.RateLimiter(always=True)

    def wait_at(second):
        with monkeypatch.context() as patch:
            patch.setattr(rate_limits.time, "monotonic", lambda: second)
            return limiter.reserve(rate_limits.RateLimit("two in ten", 2, 10))

    assert [wait_at(second) for second in (100, 103, 104, 104, 104, 140)] == [0, 0, 6.25, 9.25, 16.5, 0]
