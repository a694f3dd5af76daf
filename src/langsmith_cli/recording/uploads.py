"""Decode what tracers upload: LangSmith's batches and multipart bodies, and OTLP. Any may be compressed."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

import msgspec
import zstandard
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, is_list, is_object, loads

MAX_BODY_BYTES = 100_000_000
"""As sent, and also after decompression."""
_PIECE_BYTES = 1 << 20


class UploadError(Exception):
    """A body cannot be taken. The message says why, and never quotes it."""

    status = 400


class TooLargeError(UploadError):
    """A body is past `MAX_BODY_BYTES`."""

    status = 413

    def __init__(self) -> None:
        super().__init__(f"it is larger than {MAX_BODY_BYTES // 1_000_000} MB")


@dataclass
class Upload:
    """What one request brought."""

    runs: list[JsonObject] = field(default_factory=list[JsonObject])
    """A run's start and its end are a record each."""
    spans: list[JsonObject] = field(default_factory=list[JsonObject])
    """Each is an OTLP document with one span."""
    feedback: list[JsonObject] = field(default_factory=list[JsonObject])
    attachments: int = 0


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def decompress(body: bytes, encoding: str) -> bytes:
    """Return a body without its `Content-Encoding`. It stops as soon as the result is too large."""
    stream: _Readable
    if encoding in ("", "identity"):
        return body
    if encoding == "gzip":
        stream = gzip.GzipFile(fileobj=io.BytesIO(body))
    elif encoding == "zstd":
        stream = zstandard.ZstdDecompressor().stream_reader(body, read_across_frames=True)
    else:
        raise UploadError("its encoding is neither gzip nor zstd")
    plain = io.BytesIO()
    try:
        while piece := stream.read(_PIECE_BYTES):
            if plain.tell() + len(piece) > MAX_BODY_BYTES:
                raise TooLargeError
            plain.write(piece)
    except (OSError, EOFError, zlib.error, zstandard.ZstdError):
        raise UploadError(f"it is not valid {encoding}") from None
    return plain.getvalue()


def _parse_json(data: bytes) -> Json:
    with suppress(ValueError, RecursionError, msgspec.MsgspecError):  # It is quick, and refuses NaN.
        return msgspec.json.decode(data)
    try:
        return loads(data)
    except (ValueError, RecursionError):
        raise UploadError("it is not valid JSON") from None


def parse_object(data: bytes) -> JsonObject:
    """Return the JSON object in a body or in a part of one."""
    value = _parse_json(data)
    if not is_object(value):
        raise UploadError("it is no JSON object")
    return value


def batch_upload(body: bytes) -> Upload:
    """Decode the body of `POST /runs/batch`."""
    batch = parse_object(body)
    lists = [batch[key] for key in ("post", "patch") if batch.get(key) is not None]
    if (batch and not lists) or not all(is_list(runs) and all(map(is_object, runs)) for runs in lists):
        raise UploadError("it has no lists of runs under `post` and `patch`")
    return Upload(runs=[run for runs in lists for run in runs])


def multipart_upload(body: bytes, content_type: str) -> Upload:
    """Decode the body of `POST /runs/multipart`. A run's large fields are parts of their own, as `post.ID.inputs`."""
    upload = Upload()
    runs: dict[tuple[str, str], JsonObject] = {}
    for name, data in _parts(body, content_type):
        operation, run_id, field_name = [*name.split(".", 2), "", ""][:3]
        if operation == "attachment":
            upload.attachments += 1
        elif operation == "feedback":
            upload.feedback.append(parse_object(data))
        elif operation not in ("post", "patch") or not run_id:
            raise UploadError("it has a part that is no run, feedback or attachment")
        elif field_name:
            runs.setdefault((operation, run_id), {"id": run_id})[field_name] = _parse_json(data)
        else:
            runs[operation, run_id] = parse_object(data) | runs.get((operation, run_id), {"id": run_id})
    upload.runs = list(runs.values())
    return upload


class _PartCollector:
    """The callbacks of the multipart parser, which gives everything in pieces."""

    def __init__(self) -> None:
        self.parts: list[tuple[bytearray, bytearray]] = []
        self.has_ended = False

    def begin_part(self) -> None:
        self.parts.append((bytearray(), bytearray()))

    def add_header_value(self, data: bytes, start: int, end: int) -> None:
        self.parts[-1][0].extend(data[start:end])

    def add_data(self, data: bytes, start: int, end: int) -> None:
        self.parts[-1][1].extend(memoryview(data)[start:end])

    def end(self) -> None:
        self.has_ended = True


def _parts(body: bytes, content_type: str) -> Iterator[tuple[str, bytes]]:
    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if not boundary:
        raise UploadError("its Content-Type names no boundary")
    collector = _PartCollector()
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": collector.begin_part,
                "on_header_value": collector.add_header_value,
                "on_part_data": collector.add_data,
                "on_end": collector.end,
            },
        )
        parser.write(body)
    except FormParserError:
        raise UploadError("it is not valid multipart") from None
    if not collector.has_ended:
        raise UploadError("it is cut off")
    for header_values, data in collector.parts:
        name = header_values.partition(b'; name="')[2].partition(b'"')[0]
        yield name.decode(errors="replace"), bytes(data)


def otlp_upload(body: bytes, content_type: str) -> Upload:
    """Decode spans that were exported as protobuf or as JSON."""
    document = parse_object(body) if "json" in content_type else _parse_protobuf(body)
    resources = document.get("resourceSpans", document.get("resource_spans"))
    if document and not is_list(resources):
        raise UploadError("it has no list `resourceSpans`")
    upload = Upload()
    for resource in map(as_object, as_list(resources)):
        for scope in map(as_object, as_list(resource.get("scopeSpans") or resource.get("scope_spans"))):
            for span in as_list(scope.get("spans")):
                alone = [{"scope": scope.get("scope"), "spans": [span]}]
                upload.spans.append({"resourceSpans": [{"resource": resource.get("resource"), "scopeSpans": alone}]})
    return upload


def _parse_protobuf(body: bytes) -> JsonObject:
    from google.protobuf.json_format import MessageToDict
    from google.protobuf.message import DecodeError
    from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

    try:
        return MessageToDict(ExportTraceServiceRequest.FromString(body), use_integers_for_enums=True)
    except DecodeError:
        raise UploadError("it is not valid protobuf") from None
