"""Extract the features and measurements on which traces are compared."""

from collections.abc import Iterator
from typing import NamedTuple

from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import as_text, is_list, is_object, walk
from langsmith_cli.tree import wall_time_ms

FEATURE_FIELDS = ("model", "feedback_stats", *USAGE_FIELDS)
_MAX_VALUE_LENGTH = 200


class TraceFeatures(NamedTuple):
    """What cohorts are compared on: a trace's outcome, measurements, tools, models, problems, tags and metadata."""

    root: Run
    outcome: str
    measurements: dict[str, float | None]
    """Its steps, latency, tokens and cost."""
    features: set[str]


def extract_features(verdict: Verdict) -> TraceFeatures:
    """Return the features and measurements of a checked trace. Latency is in seconds.

    A tag or metadata that only names one of its models again is left out.
    """
    trajectory = verdict.trajectory
    trace = verdict.trajectory.trace
    root = trace.nodes[0].run
    time = wall_time_ms(trace)
    usage = trace.root.usage
    measurements = {
        "steps": len(trajectory.calls) + len(trajectory.uses),
        "latency": None if time is None else time / 1000,
        "tokens": usage.total_tokens,
        "cost": usage.total_cost,
    }
    models = {node.run.model for node in trace.nodes if node.run.model}
    features = {
        *(f"tool:{use.name}" for use in trajectory.uses),
        *(f"model:{model}" for model in models),
        *(f"problem:{problem.signature}" for problem in verdict.problems),
        *(f"tag:{tag}" for tag in root.tags if models.isdisjoint((tag, tag.partition(":")[2]))),
        *(label for label in _metadata_features(root) if label.partition("=")[2] not in models),
    }
    return TraceFeatures(root, verdict.outcome, measurements, features)


def _metadata_features(run: Run) -> Iterator[str]:
    """Yield a `metadata:KEY=VALUE` feature for each scalar. A long text is a payload, not a label, and is skipped."""
    for path, value in walk(run.metadata):
        if (
            value is not None
            and not is_object(value)
            and not is_list(value)
            and len(as_text(value)) <= _MAX_VALUE_LENGTH
        ):
            yield f"metadata:{'.'.join(step for step in path if isinstance(step, str))}={as_text(value)}"
