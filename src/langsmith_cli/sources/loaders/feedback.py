"""Read the feedback on runs, with its comments."""

from collections.abc import Sequence

from langsmith_cli import errors
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.feedback import Feedback, parse_feedback, summarize_feedback
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.text.jsonio import JsonObject


def read_feedback_records(source: Source, runs: Sequence[Run], reporter: Reporter) -> dict[str, list[JsonObject]]:
    """Return the records by run id, or none, with a notice, if the key may not read them.

    A server is asked only about the runs whose `feedback_stats` show some.
    """
    rated = [run for run in runs if run.raw.get("feedback_stats") or not source.is_remote]
    try:
        return source.feedback(rated) if rated else {}
    except errors.ApiError as error:
        reporter.notice_once(f"The comments on the scores could not be read. {refusal_cause(error)}")
        return {}


def refusal_cause(error: "errors.ApiError") -> str:
    """Say why something optional could not be read. The key has worked for the runs, so it is not at fault."""
    return "Your key may not read them." if isinstance(error, errors.AuthenticationError) else error.message


def read_feedback(source: Source, runs: Sequence[Run], reporter: Reporter) -> dict[str, list[Feedback]]:
    """Return the feedback by run id: each record, or where there are none, what `feedback_stats` says."""
    records = read_feedback_records(source, runs, reporter)
    return {run.id: list(map(parse_feedback, records.get(run.id, ()))) or summarize_feedback(run) for run in runs}
