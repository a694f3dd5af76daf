"""Render a trace as one self-contained HTML page.

The trace enters the page as JSON only, and the page's script writes it out as text.
"""

import base64
import hashlib
from collections.abc import Iterable
from pathlib import Path

from langsmith_cli.analysis.messages.parsing import input_messages, output_messages
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.hints import Origin
from langsmith_cli.render.findings import format_totals, trace_findings
from langsmith_cli.schemas.fields import run_record
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import JsonObject, dumps

_TEMPLATE_DIR = Path(__file__).with_name("page")


def render_html(report: TraceReport, payloads: Iterable[Run] = ()) -> str:
    """Return the HTML of the page, with the inputs and outputs of the runs in `payloads`.

    The page is for passing on, so it holds no command, and therefore no share link.
    """
    insights = report.insights
    top = report.scope.top
    nodes = [node for node in top.subtree() if node in report.scope.shown]
    payloads_by_id = {run.id: _payload(run) for run in payloads}
    groups = report.verdict.problem_groups() + report.verdict.warning_groups() if report.verdict else ()
    problems: list[JsonObject] = []
    for one, *others in groups:
        more = f" (and {len(others):,} more)" if others else ""
        style = "warn" if one.recovered or one.is_warning else "bad"
        problems.append(
            {"label": one.kind, "text": f"{one.name}{more}: {one.text}", "id": one.node.run.id, "style": style}
        )
    notes = list(report.trace.notes)
    if len(nodes) < len(report.trace.nodes):
        notes.append(f"Showing {len(nodes):,} of the runs.")
    data = {
        "trace_id": report.trace.id,
        "totals": " · ".join(format_totals(report.trace)),
        "notes": notes,
        "findings": [
            {"label": found.label, "text": found.text, "id": found.run_id, "style": found.style}
            for found in reversed(trace_findings(report, Origin()))
            if found.style == "accent" or not problems
        ],
        "problems": problems,
        "runs": [
            {key: value for key, value in run_record(node.run, node.usage).items() if key != "dotted_order"}
            | {"depth": node.depth - top.depth, "span": insights.timeline[node], "duration_ms": node.run.duration_ms}
            | {
                "internal": node in report.internal_runs,
                "critical": insights.critical_spans.get(node, []),
                **payloads_by_id.get(node.run.id, {}),
            }
            for node in nodes
        ],
    }
    page, style, script = (_TEMPLATE_DIR.joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    # The page's Content-Security-Policy allows only the script with this hash.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # Escaping "<" keeps a "</script>" in the trace from ending the element.
    return page.format(style=style, script=script, digest=digest, data=dumps(data).replace("<", "\\u003c"))


def _payload(run: Run) -> JsonObject:
    messages: list[JsonObject] = []
    if run.run_type == "llm":
        conversation = input_messages(run.inputs, model_call=True) + output_messages(run.outputs, model_call=True)
        messages = [message.to_json() for message in conversation]
    return {"inputs": run.inputs, "outputs": run.outputs, "messages": messages}
