"""A server on loopback that stands in for the model providers, and gives the replies of a script."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from scripts.recorder.models import FORMATS

RATE_LIMIT = {"type": "rate_limit_error", "message": "This key has used its 40 requests for the minute."}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send({})

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        path = self.path.partition("?")[0]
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
        self.replies = list(replies)
        self.unscripted = []
