"""What lies beside runs in a folder, and looks a little like them."""

from langsmith_cli.text.jsonio import JsonObject

_BY_KEYS = (
    ({"nbformat"}, "a Jupyter notebook"),
    ({"cells", "metadata"}, "a Jupyter notebook"),
    ({"observations"}, "a trace from Langfuse"),
    ({"traceId", "parentObservationId"}, "an observation from Langfuse"),
    ({"traceID", "spans"}, "a trace from Jaeger"),
    ({"dataset_id"}, "a dataset's example"),
    ({"example_count"}, "a dataset"),
    ({"run_id", "key", "score"}, "feedback"),
    ({"tenant_id", "name", "reference_dataset_id"}, "a project"),
    ({"same_structure"}, "the output of `diff`"),
    ({"snippet", "path"}, "the output of `grep`"),
    ({"outcome", "problems"}, "the output of `check`"),
    ({"kind", "evidence"}, "the output of `runs triage`"),
    ({"traces_read"}, "the output of `runs triage` or `runs compare`"),
)


def other_thing(value: JsonObject) -> str | None:
    """What it is, in words."""
    if "run_type" in value or "dotted_order" in value or "stratum" in value:
        return None
    return next((what for keys, what in _BY_KEYS if keys <= value.keys()), None)
