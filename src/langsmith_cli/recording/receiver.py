"""`Receiver`: a server on loopback that takes a program's runs in the place of LangSmith or of an OTLP collector."""

import re
import secrets
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import TYPE_CHECKING, Any

from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.recording.spool import Spool
from langsmith_cli.recording.uploads import (
    MAX_BODY_BYTES,
    TooLargeError,
    Upload,
    UploadError,
    batch_upload,
    decompress,
    multipart_upload,
    otlp_upload,
    parse_object,
)
from langsmith_cli.reporting import Reporter
from langsmith_cli.text.jsonio import JsonObject, dumps

if TYPE_CHECKING:
    from langsmith_cli.sources.api.transport import RawReply

ReadForwarder = Callable[[str, str, bytes], "RawReply"]
"""Takes a method, a path with its query, and a body, and returns what the user's own server answers."""

INFO: JsonObject = {
    # The Python SDK needs all of these keys, or none.
    "batch_ingest_config": {
        "use_multipart_endpoint": False,  # A batch of JSON is read several times as fast. Multipart is still taken.
        "size_limit": 100,
        "size_limit_bytes": 10_000_000,
        "scale_up_qsize_trigger": 1000,
        "scale_up_nthreads_limit": 4,
        "scale_down_nempty_trigger": 4,
    },
    "instance_flags": {"zstd_compression_enabled": True},
}
_API_PREFIX = r"^(?:/api)?(?:/v1)?(?=/(?:runs|feedback|info))"
# These take a query in the body of a POST, and change nothing.
_READ_BY_POST = r"(?:/api)?(?:/v\d)?/(?:(?:runs|traces|threads)/(?:query|stats)|datasets/[\w-]+/(?:search|runs))"
_IDLE_SECONDS = 30
_LAST_UPLOAD_SECONDS = 5
_DISCARD_SECONDS = 0.5
_DISCARD_BYTES = 1 << 20
_MAX_LINE_BYTES = 1024


class Receiver(ThreadingHTTPServer):
    """Listens on a free port, under a random path that no other program knows, until it is closed."""

    request_queue_size = 128

    def __init__(self, spool: Spool, forward: ReadForwarder, reporter: Reporter) -> None:
        self.spool = spool
        self.forward = forward
        self.reporter = reporter
        self.prefix = f"/{secrets.token_hex(16)}"
        self.refused = 0
        """How many uploads were lost."""
        self.was_contacted = False
        self.uploads = threading.Condition()
        self.uploads_in_progress = 0
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}{self.prefix}"
        spool.never_save(self.url)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def server_bind(self) -> None:
        # The base class also looks the host's name up, which can take seconds.
        self.socket.bind(self.server_address)
        self.server_address = self.socket.getsockname()

    def handle_error(self, request: Any, client_address: Any) -> None:
        error = sys.exc_info()[1]
        if not isinstance(error, ConnectionError | TimeoutError):  # Those mean that the program has left.
            self.refuse_upload(f"reading it raised {type(error).__name__}")

    def refuse_upload(self, cause: str) -> None:
        """Count an upload as lost, and say so."""
        self.refused += 1
        self.reporter.notice_once(f"record refused an upload, and its runs are missing: {cause}.")

    def close(self) -> None:
        """Stop listening, after the uploads that have begun."""
        self.shutdown()
        with self.uploads:
            if not self.uploads.wait_for(lambda: not self.uploads_in_progress, _LAST_UPLOAD_SECONDS):
                self.refuse_upload("it had not ended when the command did")
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    timeout = _IDLE_SECONDS
    disable_nagle_algorithm = True

    @property
    def _receiver(self) -> Receiver:
        assert isinstance(self.server, Receiver)
        return self.server

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since stderr is the program's."""

    def _handle(self) -> None:
        receiver = self._receiver
        if not self.path.startswith(receiver.prefix + "/"):
            self._refuse(404, "Not found.")
            return
        receiver.was_contacted = True
        receiver.spool.never_save(self.headers.get("X-API-Key"))
        with receiver.uploads:
            receiver.uploads_in_progress += 1
        try:
            self._route(self.path.removeprefix(receiver.prefix))
        except UploadError as error:
            receiver.refuse_upload(str(error))
            self._refuse(error.status, f"langsmith-fetch record refused this upload: {error}.")
        finally:
            with receiver.uploads:
                receiver.uploads_in_progress -= 1
                receiver.uploads.notify_all()

    do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = _handle

    def _route(self, target: str) -> None:
        path = re.sub(_API_PREFIX, "", target.partition("?")[0]).rstrip("/")
        body = self._read_body()
        upload = self._decode(path, body)
        if upload:
            self._keep(upload, is_otlp=path.endswith("/v1/traces"))
        elif (self.command, path) == ("GET", "/info"):
            self._reply(200, dumps(INFO).encode())
        elif self.command == "GET" or (self.command == "POST" and re.fullmatch(_READ_BY_POST, path)):
            self._forward(target, body)
        elif path.endswith(("/v1/metrics", "/v1/logs")):
            self._receiver.reporter.notice_once("record keeps spans only, and drops OpenTelemetry's metrics and logs.")
            self._reply(200, b"", "application/x-protobuf")
        else:
            message = f"langsmith-fetch record takes runs and feedback, and refuses {self.command} {path}."
            self._receiver.reporter.notice_once(message)
            self._refuse(403, f"{message} Nothing is written to LangSmith.")

    def _decode(self, path: str, body: bytes) -> Upload | None:
        content_type = self.headers.get("Content-Type", "")
        if self.command == "PATCH" and re.fullmatch("/runs/[^/]+", path):
            return Upload(runs=[parse_object(body) | {"id": path.removeprefix("/runs/")}])
        if self.command != "POST":
            return None
        if path == "/runs/multipart":
            return multipart_upload(body, content_type)
        if path == "/runs/batch":
            return batch_upload(body)
        if path == "/runs":
            return Upload(runs=[parse_object(body)])
        if path == "/feedback":
            return Upload(feedback=[parse_object(body)])
        if path.endswith("/v1/traces"):
            return otlp_upload(body, content_type)
        return None

    def _keep(self, upload: Upload, *, is_otlp: bool) -> None:
        try:
            self._receiver.spool.add(upload)
        except OSError as error:
            raise UploadError(f"it could not be written to disk ({error.strerror})") from None
        if not is_otlp:
            self._reply(202, b"{}")
        elif "json" in self.headers.get("Content-Type", ""):
            self._reply(200, b"{}")
        else:
            self._reply(200, b"", "application/x-protobuf")

    def _forward(self, target: str, body: bytes) -> None:
        try:
            reply = self._receiver.forward(self.command, target, body)
        except LangSmithFetchError as error:
            self._refuse(502, f"langsmith-fetch record could not pass this read on. {error.message}")
            return
        self._reply(reply.status, reply.body, reply.content_type)

    def _read_body(self) -> bytes:
        try:
            if "chunked" in self.headers.get("Transfer-Encoding", "").lower():
                body = self._read_chunks()
            else:
                body = self._read_exactly(int(self.headers.get("Content-Length", 0)), MAX_BODY_BYTES)
        except (ValueError, OSError):
            raise UploadError("it is cut off, or its length is wrong") from None
        return decompress(body, self.headers.get("Content-Encoding", "").strip().lower())

    def _read_exactly(self, size: int, room: int) -> bytes:
        if size > room:
            self._discard(size)
            raise TooLargeError
        data = self.rfile.read(max(size, 0))
        if len(data) != size:
            raise ValueError("The body is shorter than its length.")
        return data

    def _discard(self, size: int) -> None:
        """Read past a body that is too large. A client that is still sending would miss the refusal, and try again."""
        self.connection.settimeout(_DISCARD_SECONDS)
        with suppress(OSError):
            while piece := self.rfile.read(min(size, _DISCARD_BYTES)):
                size -= len(piece)

    def _read_chunks(self) -> bytes:
        body = bytearray()
        while size := int(self.rfile.readline(_MAX_LINE_BYTES).partition(b";")[0], 16):
            body += self._read_exactly(size, MAX_BODY_BYTES - len(body))
            self.rfile.readline(_MAX_LINE_BYTES)
        while self.rfile.readline(_MAX_LINE_BYTES).strip():  # Trailers.
            pass
        return bytes(body)

    def _refuse(self, status: int, message: str) -> None:
        self.close_connection = True  # A part of the body may be unread.
        self._reply(status, dumps({"detail": message}).encode())

    def _reply(self, status: int, body: bytes, content_type: str = "application/json") -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)
