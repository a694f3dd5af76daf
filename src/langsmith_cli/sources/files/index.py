"""Index the runs of some files in memory, without their payloads, which are read again on demand."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple, Protocol

from langsmith_cli.errors import InputError
from langsmith_cli.redaction.masks import MASK
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.records import merge_records, to_run
from langsmith_cli.schemas.run import STATUS_UNKNOWN, Run
from langsmith_cli.schemas.usage import UNKNOWN_USAGE
from langsmith_cli.sources.files.discovery import InputFile
from langsmith_cli.sources.files.errors import FileError, NoRunsError
from langsmith_cli.sources.files.feedback_stats import feedback_stats
from langsmith_cli.sources.files.json_records import RUNS_IN_TRACE
from langsmith_cli.sources.files.otlp.relations import SPAN_FACTS, SpanFacts, relate_spans
from langsmith_cli.sources.files.partial_decoding import make_partial_decoder
from langsmith_cli.sources.files.reader import FileRange, MemoryFile, OnlyConversationsError, RunFile
from langsmith_cli.sources.files.record_cache import RecordCache
from langsmith_cli.sources.files.unpacking import ScratchFolder
from langsmith_cli.text.jsonio import JsonObject, dig, dumps
from langsmith_cli.text.phrases import list_some, pluralize
from langsmith_cli.tree import resolve_hierarchy

RAW_KEYS_KEPT = ("feedback_stats", "feedback", "reference_example_id", "session_name", "project_name", STATUS_UNKNOWN)
_PARENT_KEYS = ("parent_run_id", "parent_run_ids", "dotted_order", "is_root")
_SHARED_EMPTY: JsonObject = {}


class RequiredFields(NamedTuple):
    """What a query needs of each run, besides its name, type, status, times and tags."""

    usage: bool = True
    model: bool = True
    metadata: frozenset[str] | None = None
    """The metadata keys to keep, or None for all."""
    order: bool = True
    child_runs: bool = True
    """If false, only the root runs are kept."""


ALL_REQUIRED = RequiredFields()


class Inputs(Protocol):
    """What an index reads: the files that a `FileDiscovery` found, or text in memory."""

    @property
    def files(self) -> Sequence[InputFile | MemoryFile]: ...

    @property
    def skipped(self) -> Sequence[str]: ...

    @property
    def scratch(self) -> ScratchFolder: ...


class RunIndex:
    """The runs of some files by id, with where their records are. Several records of one run are merged."""

    def __init__(self, inputs: Inputs, label: str, reporter: Reporter, needs: RequiredFields = ALL_REQUIRED) -> None:
        self._scratch = inputs.scratch
        self._reporter = reporter
        self._needs = needs
        wanted = {"usage": needs.usage, "model": needs.model, "metadata": needs.metadata != frozenset()}
        self._decode = make_partial_decoder([name for name, is_needed in wanted.items() if is_needed])
        self._first_range: dict[str, FileRange] = {}
        self._later_ranges: dict[str, list[FileRange]] = {}
        self._records = RecordCache()
        self._whole_sizes: dict[str, float] = {}
        self._cut_files: list[tuple[str, bytes]] = []
        self._shared_ranges: set[FileRange] = set()
        self._unlinked: set[str] = set()
        self._skipped_children: set[str] = set()
        self._shared_tags: dict[tuple[str, ...], list[str]] = {}
        self._span_facts: dict[str, SpanFacts] = {}
        self.runs: dict[str, Run] = {}
        self.without_payloads: set[str] = set()
        self.has_feedback = False

        skipped = [*inputs.skipped, *self._add_all(inputs.files)]
        if not self.runs and not self._skipped_children:
            raise NoRunsError(label, None, "there are no runs in it")
        if skipped:
            reporter.notice_once(
                f"Passed over {pluralize(len(skipped), 'file')} with no runs: {list_some(skipped, 10)}."
            )
        for run_id in self._skipped_children & self.runs.keys():  # Another record of it did not name its parent.
            del self.runs[run_id]
            self._span_facts.pop(run_id, None)
            self._later_ranges.pop(run_id, None)
            self._unlinked.discard(run_id)
        for run_id in list(self._later_ranges):
            self.without_payloads.discard(run_id)
            self._unlinked.discard(run_id)
            self._add_record(self._full_record(run_id))
        relate_spans(self.runs, self._span_facts)
        unreadable = sum(facts.has_unreadable_reply for facts in self._span_facts.values())
        if unreadable:
            reporter.notice_once(
                f"In {label}, the reply of {pluralize(unreadable, 'model call')} is JSON that was cut off, as by a "
                "limit on the length of attributes. It can be searched as text, but not checked."
            )
        self._mark_unlinked_runs(label)
        if needs.usage or needs.order or any(not run.trace_id for run in self.runs.values()):
            resolve_hierarchy(self.runs.values())
        self._mark_partial_traces()

    def _mark_partial_traces(self) -> None:
        """Note on a run of each trace that is known to lack runs why it does."""
        if not self._whole_sizes and not self._cut_files:
            return
        sizes = Counter(run.trace_key for run in self.runs.values())
        for run in filter(None, map(self.runs.get, self._whole_sizes)):
            if sizes[run.trace_key] < self._whole_sizes[run.id]:  # Another file may hold the rest.
                run.trace_gap = "only some of its runs were saved"
        any_run_of = {run.trace_key: run for run in self.runs.values()}
        for last_id, text in self._cut_files:
            # If the lost record does not name a trace that is here, it most likely follows the one before it.
            named = re.search(rb'"trace_?[iI]d": ?"([\w-]+)"', text)
            run = (named and any_run_of.get(named[1].decode())) or self.runs.get(last_id)
            if run:
                run.trace_gap = "the last line of its file is cut off"

    def _add_all(self, files: Iterable[InputFile | MemoryFile]) -> list[str]:
        """Index the files, and return the names of those without runs."""
        without_runs: list[str] = []
        conversations: list[InputFile | MemoryFile] = []
        for input_file in files:
            try:
                self._add_file(input_file, conversations=False)
            except OnlyConversationsError:
                conversations.append(input_file)
            except NoRunsError:
                if input_file.is_explicit:
                    raise
                without_runs.append(input_file.name)
        if self.runs or self._skipped_children:
            return without_runs + [input_file.name for input_file in conversations]
        for input_file in conversations:
            self._add_file(input_file, conversations=True)
        return without_runs

    def _add_file(self, input_file: InputFile | MemoryFile, *, conversations: bool) -> None:
        def notice(text: str) -> None:
            self._reporter.notice_once(f"{input_file.name} {text}.")

        try:
            file = RunFile(input_file, self._scratch)
        except (FileError, PermissionError):
            if input_file.is_explicit or ".json" in input_file.name:
                raise
            raise NoRunsError(input_file.name, None, "it cannot be read") from None
        previous_range = None
        run_id = ""
        for file_range, line, record in file.records(self._decode, notice, conversations=conversations):
            if record.get("feedback_stats") or record.get("feedback"):
                self.has_feedback = True
            facts = record.get(SPAN_FACTS)
            if isinstance(facts, SpanFacts):  # Its root may need it, so it is never skipped.
                self._span_facts[record["id"]] = facts
            elif not self._needs.child_runs and record.get("parent_run_id") not in (None, "", "None"):
                self._skipped_children.add(str(record["id"]))
                continue
            try:
                run_id = self._add_record(record)
            except InputError as error:
                raise FileError(
                    input_file.name, line, error.message.rstrip("."), "Fix that value, or remove it."
                ) from None
            if isinstance(record.get(RUNS_IN_TRACE), int | float):
                self._whole_sizes[run_id] = record[RUNS_IN_TRACE]
            if file_range is previous_range:
                self._shared_ranges.add(file_range)
            previous_range = file_range
            if run_id in self._first_range:
                self._later_ranges.setdefault(run_id, []).append(file_range)
            else:
                self._first_range[run_id] = file_range
                if len(self._first_range) % 5000 == 0:
                    self._reporter.progress("Reading files", len(self._first_range))
        if file.cut_off_text is not None:
            self._cut_files.append((run_id, file.cut_off_text))

    def _add_record(self, record: JsonObject) -> str:
        """Store a record as a run, and return its id.

        To save memory, only the required fields are kept, and strings that repeat are shared.
        """
        run = to_run(record)
        needs = self._needs
        intern = sys.intern
        has_more = any(map(record.get, RAW_KEYS_KEPT))
        run.raw = {key: record[key] for key in RAW_KEYS_KEPT if record.get(key)} if has_more else _SHARED_EMPTY
        if "feedback" in run.raw and "feedback_stats" not in run.raw:
            run.raw["feedback_stats"] = feedback_stats(run.raw["feedback"])
        if not run.metadata:
            run.metadata = _SHARED_EMPTY
        elif needs.metadata is not None:
            run.metadata = {key: run.metadata[key] for key in needs.metadata if key in run.metadata} or _SHARED_EMPTY
        if not needs.order and not needs.usage:
            run.dotted_order = run.ancestor_ids = None
        elif not needs.order and (run.ancestor_ids or run.is_root):
            run.dotted_order = None
            run.trace_id = self._intern_id(run.trace_id)
            run.parent_run_id = self._intern_id(run.parent_run_id)
            run.ancestor_ids = run.ancestor_ids and [self._intern_id(one) or one for one in run.ancestor_ids]
        run.name = run.name and intern(run.name)
        run.run_type = run.run_type and intern(run.run_type)
        run.status = intern(run.status)
        run.project_id = run.project_id and intern(run.project_id)
        run.tags = self._shared_tags.setdefault(tuple(run.tags), run.tags)
        self.runs[run.id] = run
        is_plain_span = run.run_type == "chain" and run.id in self._span_facts  # Such a span never had payloads.
        if "inputs" not in record and "outputs" not in record and not is_plain_span:
            self.without_payloads.add(run.id)
        if run.parent_run_id is None and record.keys().isdisjoint(_PARENT_KEYS):
            self._unlinked.add(run.id)
        return run.id

    def _intern_id(self, run_id: str | None) -> str | None:
        """Return the same id as the string that is already in memory, if there is one."""
        run = self.runs.get(run_id or "")
        return run.id if run else run_id

    def _mark_unlinked_runs(self, label: str) -> None:
        """Mark the runs whose parent is not recorded, and warn if totals may count a token twice.

        A list with chosen fields may leave out the parents. A child run is then recognized by its trace's id.
        """
        doubtful = [run for run in map(self.runs.__getitem__, self._unlinked) if run.trace_id != run.id]
        if not doubtful:
            return
        sizes = Counter(run.trace_id for run in self.runs.values() if run.parent_run_id is None)
        for run in doubtful:
            run.is_unlinked = bool(run.trace_id) and sizes[run.trace_id] > 1
        has_usage = sum(run.usage is not UNKNOWN_USAGE for run in doubtful) > 1
        has_links = self._skipped_children or any(run.parent_run_id for run in self.runs.values())
        if any(run.is_unlinked for run in doubtful) or (has_usage and not has_links):
            self._reporter.notice_once(
                f"{label} does not say which run is inside which, so totals may count a token twice."
            )

    def load_runs(self, runs: Sequence[Run], keys: tuple[str, ...] = ()) -> list[Run]:
        """Return these runs with at least the payloads under `keys`, or with their whole records if there are none."""
        in_file_order = sorted((run.id for run in runs), key=self._position)
        records = self._decode_payloads(in_file_order, keys) if keys else {}
        records |= {run_id: self._full_record(run_id) for run_id in in_file_order if run_id not in records}
        indexed = (self.runs[run.id] for run in runs)
        return [run.with_raw(records[run.id] | run.raw) for run in indexed]

    def run_bytes(self, run: Run) -> int:
        """Return the size of a run's records, where each has a line to itself, and otherwise 0."""
        ranges = self._first_range[run.id], *self._later_ranges.get(run.id, ())
        return sum(one.size for one in ranges if one.is_plain_run or one not in self._shared_ranges)

    def _position(self, run_id: str) -> tuple[str, int]:
        first = self._first_range[run_id]
        return first.file.name, first.offset

    def _decode_payloads(self, ids: Iterable[str], keys: tuple[str, ...]) -> dict[str, JsonObject]:
        """Return just these payloads, by run id, for the runs that are each one plain line."""
        by_file: dict[RunFile, dict[str, FileRange]] = {}
        for run_id in ids:
            first = self._first_range[run_id]
            if first.is_plain_run and run_id not in self._later_ranges:
                by_file.setdefault(first.file, {})[run_id] = first
        found: dict[str, JsonObject] = {}
        for file, ranges in by_file.items():
            found |= file.read_payloads(ranges, keys)
        return found

    def is_span(self, run: Run) -> bool:
        """Return whether a run was made from an OpenTelemetry span."""
        return run.id in self._span_facts

    def _full_record(self, run_id: str) -> JsonObject:
        ranges = dict.fromkeys([self._first_range[run_id], *self._later_ranges.get(run_id, ())])
        copies = [(one.file, record) for one in ranges for record in self._records.read(one, run_id)]
        if not copies:
            raise InputError("The files changed while they were being read.", "Run the command again.")
        merged = reduce(merge_records, _without_masked_copies(copies))
        if not all(STATUS_UNKNOWN in record for _, record in copies):
            merged.pop(STATUS_UNKNOWN, None)
        return merged


def _without_masked_copies(copies: list[tuple[RunFile, JsonObject]]) -> list[JsonObject]:
    """Return the copies of a run's record that are worth merging, in the order to merge them.

    A masked copy in another file adds nothing to an original with payloads. The fullest copy comes last, and wins.
    """
    if len({file for file, _ in copies}) > 1:
        masked = {file for file, record in copies if MASK in dumps(record)}
        originals = [record for file, record in copies if file not in masked]
        if any("inputs" in record or "outputs" in record for record in originals):
            copies = [copy for copy in copies if copy[0] not in masked]
        sizes = {file: len(dumps([record for one, record in copies if one is file])) for file, _ in copies}
        copies.sort(key=lambda copy: (copy[0] not in masked, sizes[copy[0]]))
        if dig(copies[-1][1], "extra", "metadata"):  # Another copy's `metadata` would hide this.
            copies[:-1] = [(file, record | {"metadata": None}) for file, record in copies[:-1]]
    return [record for _, record in copies]
