"""`Spool`: the file that runs are appended to as they arrive, which reads as JSON Lines at any moment."""

import os
import tempfile
import threading
from collections.abc import Collection, Iterator
from pathlib import Path

from langsmith_cli.errors import InputError
from langsmith_cli.fileio import encode_utf8
from langsmith_cli.recording.uploads import Upload, UploadError
from langsmith_cli.redaction.masks import MASK
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.run import Run, start_time_key
from langsmith_cli.schemas.times import format_time
from langsmith_cli.sources.files.otlp.relations import SPAN_FACTS
from langsmith_cli.text.jsonio import JsonObject, as_object, dig, dumps

# A shorter key is a placeholder, and masking it would spoil ordinary words.
_MIN_SECRET_CHARS = 12
_UNSAVED_FIELDS = ("serialized", "attachments", "child_runs", "replicas")


class Spool:
    """The records of one recording, in the order in which they came. Any thread may add to it."""

    def __init__(self, folder: Path | None, own_variables: Collection[str] = ()) -> None:
        """The file is made in `folder`, or among the system's temporary files. Only its owner can read it.

        The SDKs copy environment variables into each run's metadata, and `own_variables` are taken out again.
        """
        descriptor, name = tempfile.mkstemp(prefix=".recording-", suffix=".jsonl", dir=folder)
        self.path = Path(name)
        self.own_variables = own_variables
        self.attachments = 0
        self._file = os.fdopen(descriptor, "wb", buffering=0)
        self._size = 0
        self._lock = threading.Lock()
        self._secrets: set[str] = set()
        self._has_ended: dict[str, bool] = {}
        self._spans: dict[str, Run] = {}
        self._traces_with_root: set[str] = set()
        self._feedback: dict[str, list[JsonObject]] = {}

    @property
    def is_empty(self) -> bool:
        """Whether no run and no span has arrived."""
        return not self._size

    @property
    def stray_feedback(self) -> int:
        """How many items of feedback are on no run that has arrived."""
        return sum(len(items) for run_id, items in self._feedback.items() if run_id not in self._has_ended)

    def never_save(self, secret: str | None) -> None:
        """Mask this text wherever a later run holds it."""
        if secret and len(secret) >= _MIN_SECRET_CHARS and secret not in self._secrets:
            self._secrets = self._secrets | {secret}

    def add(self, upload: Upload) -> None:
        """Append all of an upload, or none of it. Raises `UploadError` for a record that could not be read back."""
        records = list(map(self._without_own_settings, upload.runs))
        runs = list(map(_as_run, records))
        spans = [span for document in upload.spans for span in _read_spans(document)]
        with self._lock:
            self._size += self._write_at_end([*records, *upload.spans])
            self.attachments += upload.attachments
            for run in runs:
                self._has_ended[run.id] = run.status != "pending" or self._has_ended.get(run.id, False)
            for span, is_root in spans:
                self._has_ended[span.id] = True
                self._spans[span.id] = span
                if is_root:
                    self._traces_with_root.add(span.trace_key)
            for item in upload.feedback:
                self._feedback.setdefault(str(item.get("run_id")), []).append(item)

    def _without_own_settings(self, record: JsonObject) -> JsonObject:
        for holder in (as_object(dig(record, "extra", "metadata")), as_object(dig(record, "extra", "runtime"))):
            for name in holder.keys() & self.own_variables:
                del holder[name]
        kept = {key: value for key, value in record.items() if value is not None and key not in _UNSAVED_FIELDS}
        return {"run_type": None} | kept  # By this key, the reader of files knows even a bare update for a run.

    def _write_at_end(self, records: Collection[JsonObject]) -> int:
        """Write records after the last upload, over any that `complete` wrote, and return their size."""
        self._file.seek(self._size)
        try:
            for record in records:
                line = dumps(record) + "\n"
                for secret in self._secrets:
                    line = line.replace(secret, MASK)
                unwritten = memoryview(encode_utf8(line))
                while unwritten:
                    unwritten = unwritten[self._file.write(unwritten) :]
        except OSError:
            self._file.truncate(self._size)
            raise
        return self._file.truncate() - self._size

    def complete(self, *, has_crashed: bool = False) -> None:
        """Write the feedback, and mark what has not ended as cancelled. A later `add` takes both back."""
        with self._lock:
            unfinished = [key for key, has_ended in self._has_ended.items() if not has_ended]
            endings = [{"id": key, "status": "cancelled"} for key in unfinished]
            rated = [key for key in self._feedback if key in self._has_ended]
            feedback = [{"id": key, "status": None, "feedback": self._feedback[key]} for key in rated]
            self._write_at_end([*endings, *feedback, *self._roots_never_sent(has_crashed)])

    def _roots_never_sent(self, has_crashed: bool) -> Iterator[JsonObject]:
        """Yield a root for each trace of spans that lacks one. A span is sent only when it ends."""
        tops: dict[str, list[Run]] = {}
        for span in self._spans.values():
            if span.trace_key not in self._traces_with_root and span.parent_run_id not in self._has_ended:
                tops.setdefault(span.trace_key, []).append(span)
        for trace_id, orphans in tops.items():
            first = min(orphans, key=start_time_key)
            # The only top chain of a program that ended well has its parent in another service.
            if len(orphans) == 1 and first.run_type == "chain" and not has_crashed:
                continue
            yield {
                "id": first.parent_run_id,
                "trace_id": trace_id,
                "parent_run_id": None,
                "name": "(never ended)",
                "run_type": "chain",
                "status": "cancelled",
                "start_time": format_time(first.start_time),
                "inputs": None,
            }

    def close(self, *, keep: bool = False) -> None:
        """Close the file, and remove it unless it is to be kept."""
        self._file.close()
        if not keep:
            self.path.unlink(missing_ok=True)


def _as_run(record: JsonObject) -> Run:
    if not isinstance(record.get("id"), str) or not record["id"]:
        raise UploadError("a run in it has no id")
    try:
        return to_run(record)
    except InputError:
        raise UploadError("a run in it has a time or a number that cannot be read") from None


def _read_spans(document: JsonObject) -> list[tuple[Run, bool]]:
    """Return each span as a run without payloads, and whether it is the top of its trace in this program."""
    from langsmith_cli.sources.files.otlp.spans import span_records

    try:
        records = list(span_records(document))
    except RecursionError:
        raise UploadError("a span in it is nested too deeply") from None
    if not records:
        raise UploadError("a span in it has no id")
    spans: list[tuple[Run, bool]] = []
    for record in records:
        run = _as_run(record).with_raw({})
        run.metadata = {}
        spans.append((run, run.is_root or record[SPAN_FACTS].is_entry_point))
    return spans
