"""Render the result of `doctor`, with a line for each check."""

from rich.console import Group
from rich.table import Table
from rich.text import Text

from langsmith_cli.render.text import BAD, FLAG, GOOD, WARN, paragraph
from langsmith_cli.schemas.doctor import DoctorReport
from langsmith_cli.text.phrases import pluralize

_MARKS = {"ok": ("✓", GOOD), "differs": (FLAG, WARN), "skipped": ("-", "dim"), "failed": ("✗", BAD)}


def render_doctor_report(report: DoctorReport) -> Group:
    """Return the versions, where each setting came from, the result of each check, and a conclusion."""
    checks = Table.grid(padding=(0, 1))
    for check, status, detail, advice in report.findings:
        mark, style = _MARKS[status]
        words_style = "" if status == "ok" else style
        words = paragraph(f"{detail} {advice or ''}".strip(), words_style)
        checks.add_row(Text(mark, style), Text(check, "bold"), words)
    return Group(
        paragraph(", ".join(f"{name} {version}" for name, version in report.versions.items()), "dim"),
        *(Text.assemble((name.ljust(11), "bold"), source) for name, source in report.sources.items()),
        "",
        checks,
        "",
        _conclusion(report),
    )


def _conclusion(report: DoctorReport) -> Text:
    if not report.works:
        return paragraph("This tool cannot read from the server until that is mended.", BAD)
    differing = sum(finding.status == "differs" for finding in report.findings)
    if differing:
        return paragraph(f"It works, except for {pluralize(differing, 'check')}. Please report this output.", WARN)
    return paragraph("Everything that was tried works.", GOOD)
