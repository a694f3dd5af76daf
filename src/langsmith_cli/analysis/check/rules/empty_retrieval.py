"""Warn if no retriever of a trace found anything.

A warning: every retriever of the trace returned no documents.

The model then answers from memory, and sounds as sure as ever. An empty index or a wrong filter does this to every
question.

A vector store returns `{"documents": []}`, and the answer states a rule that no document gave.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import Evidence, Payloads, Problem, Rule
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.jsonio import Json, as_object, is_list, walk

_RETRIEVED = Payloads("retriever", ("outputs",))
_DOCUMENT_KEYS = ("documents", "docs", "output", "outputs", "results", "nodes", "matches", "chunks", "hits")


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    retrievers = [node for node in trajectory.trace.nodes if node.run.run_type == "retriever"]
    runs = [trajectory.loaded_runs.get(node, node.run) for node in retrievers]
    if runs and all(run.status == "success" and _has_no_documents(run.outputs) for run in runs):
        evidence = Evidence(retrievers[0], "[]", ("outputs",), "no retriever returned a document")
        yield Problem(runs[0].name, evidence, recovered=False)


def _has_no_documents(outputs: Json) -> bool:
    """Return whether the outputs hold a list of documents, and it is empty. Hidden outputs hold none."""
    fields = as_object(outputs)
    fields = as_object(fields.get("output")) or fields
    lists = [fields[key] for key in _DOCUMENT_KEYS if is_list(fields.get(key))]
    return bool(lists) and all(is_list(value) for _, value in walk(lists))


RULE = Rule(_find, rank=70, needs=(_RETRIEVED,), is_warning=True)
