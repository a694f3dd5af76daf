"""The receiver of `record`, for the scripts that run an agent in their own process."""

import json

from langsmith import Client

from langsmith_cli.recording.receiver import Receiver
from langsmith_cli.recording.spool import Spool
from langsmith_cli.reporting import Reporter
from langsmith_cli.sources.api.transport import RawReply


class Collector:
    def __init__(self):
        self._spool = Spool(None)
        self._receiver = Receiver(self._spool, lambda *_: RawReply(404, "application/json", b"{}"), Reporter())
        self._taken = 0
        self.url = self._receiver.url

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._receiver.close()
        self._spool.close()

    def client(self):
        """Return a client that uploads each run at once."""
        return Client(self.url, api_key="sample", auto_batch_tracing=False, info={})

    def take_records(self):
        """Return what has arrived since the last call: the starts and ends of runs, or OTLP documents."""
        lines = self._spool.path.read_bytes().splitlines()[self._taken :]
        self._taken += len(lines)
        return list(map(json.loads, lines))

    def take_runs(self):
        """Return the runs that have arrived since the last call, each once."""
        runs = {}
        for record in self.take_records():
            runs.setdefault(record["id"], {}).update({key: value for key, value in record.items() if value is not None})
        return sorted(runs.values(), key=lambda run: run["dotted_order"])
