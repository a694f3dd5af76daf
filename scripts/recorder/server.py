"""One server on loopback that stands in for LangSmith, an OTLP collector and the model providers."""

import base64
import json
import re
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from google.protobuf.json_format import MessageToDict
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from scripts.recorder.models import FORMATS

# Tells the SDKs to upload plain JSON batches, from one thread.
BATCHING = {"use_multipart_endpoint": False, "size_limit": 100, "size_limit_bytes": 20_000_000}
BATCHING |= {"scale_up_nthreads_limit": 0, "scale_up_qsize_trigger": 1000, "scale_down_nempty_trigger": 4}
RATE_LIMIT = {"type": "rate_limit_error", "message": "This key has used its 40 requests for the minute."}


def otlp_json(body):
    """OTLP/JSON differs from protobuf's own JSON in that its ids are hex."""
    text = json.dumps(MessageToDict(ExportTraceServiceRequest.FromString(body), use_integers_for_enums=True))
    ids = r'(?<="traceId": ")[^"]+|(?<="spanId": ")[^"]+|(?<="parentSpanId": ")[^"]+'
    return json.loads(re.sub(ids, lambda found: base64.b64decode(found[0]).hex(), text))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send({"batch_ingest_config": BATCHING} if self.path == "/info" else {})

    def do_POST(self):
        body, path = self.rfile.read(int(self.headers["Content-Length"])), self.path.partition("?")[0]
        if path == "/v1/traces":
            self.server.exports.append(otlp_json(body))
            return self.send({})
        if path == "/runs/batch":
            self.server.batches.append(json.loads(body))
            return self.send({})
        render = next((render for ending, render in FORMATS.items() if path.endswith(ending)), None)
        if not render or not self.server.replies:
            self.server.unscripted.append(path)
            return self.send({"error": {"message": "Not in the script."}}, 400)
        reply = self.server.replies.pop(0)
        time.sleep(reply.delay)
        if reply.ending == "rate_limit":
            return self.send({"error": RATE_LIMIT}, 429)
        return self.send(render(reply, json.loads(body), len(body) // 4, len(reply.text) // 4 + 20 * len(reply.calls)))

    def send(self, content, status=200):
        streamed = isinstance(content, list)
        with suppress(ConnectionError):  # A caller that cancels hangs up.
            self.send_response(status)
            self.send_header("Content-Type", "text/event-stream" if streamed else "application/json")
            self.end_headers()
            if not streamed:
                self.wfile.write(json.dumps(content).encode())
                return
            for event in content:
                name = f"event: {event['type']}\n" if "type" in event else ""
                self.wfile.write(f"{name}data: {json.dumps(event)}\n\n".encode())
                time.sleep(0.03)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.begin([])
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def begin(self, replies):
        self.replies, self.unscripted, self.batches, self.exports = list(replies), [], [], []

    def runs(self):
        merged = {}
        for run in (run for verb in ("post", "patch") for batch in self.batches for run in batch.get(verb, [])):
            merged.setdefault(run["id"], {}).update({key: value for key, value in run.items() if value is not None})
        return sorted(merged.values(), key=lambda run: run["dotted_order"])
