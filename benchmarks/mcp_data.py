"""Generated traces whose tools are MCP's: pages, listings and tables of 2 to 50 kB, in the wrappers of its clients."""

import json
import random
from datetime import timedelta

from benchmarks.result_forms import FORMS
from tests.analysis.project.shop import conversation
from tests.loopback import v1
from tests.loopback.workspace import Workspace

_PROSE = """
    the of and to in is for that with as on by at from it are this be or an which can has have not more also new
    harbour ferry tide timetable ticket island weather route season crossing passenger vehicle booking deck pier
    service notice report request server value error failed status result data time file café Zürich isn't 2031 14
"""
_CHINESE = "渡轮 港口 潮汐 时刻表 车票 岛屿 天气 航线 乘客 服务 查询 结果 的 和 在 是"
WORDS = _PROSE.split()
CHINESE_WORDS = _CHINESE.split()
FAILURES = (
    "Error executing tool {name}: 429 Too Many Requests",
    "Failed to fetch https://example.com/{number} - status code 404",
    '{{"error": "API key is missing", "request_id": "r{number}"}}',
    "Error: the search failed\n\nDetails:\nUpstream timed out after {number} ms",
)
MIN_SIZE = 2_000
MAX_SIZE = 50_000


def sentence(rng, words=14):
    return " ".join(rng.choices(WORDS, k=words)).capitalize()


def link(rng):
    return f"https://example.com/{rng.choice(WORDS[30:45])}/{rng.randrange(10**6)}"


def repeat(make, size):
    """Call `make` until its results fill `size` characters."""
    items = []
    while size > 0:
        items.append(make())
        size -= len(str(items[-1]))
    return items


def page(rng, size):
    def section():
        prose = f'{sentence(rng, 30)}. "{sentence(rng)}", see [{sentence(rng, 3)}]({link(rng)}).'
        return f"## {sentence(rng, 4)}\n\n{prose}\n\n* {sentence(rng)}\n* {sentence(rng)}\n"

    return f"Contents of {link(rng)}:\n" + "\n".join(repeat(section, size))


def chinese_page(rng, size):
    return "\n".join(repeat(lambda: "".join(rng.choices(CHINESE_WORDS, k=30)) + "。", size // 3))


def search_hits(rng, size):
    def hit():
        return f"Title: {sentence(rng, 6)}\nURL: {link(rng)}\nDescription: {sentence(rng, 40)}.\n"

    return "\n".join(repeat(hit, size))


def file_listing(rng, size):
    return "\n".join(repeat(lambda: f"[FILE] {rng.choice(WORDS)}_{rng.randrange(10**4)}.csv", size))


def page_snapshot(rng, size):
    def element():
        return f'{"  " * rng.randrange(6)}- link "{sentence(rng, 3)}" [ref=e{rng.randrange(999)}]'

    elements = "\n".join(repeat(element, size))
    return f"### Page state\n- Page URL: {link(rng)}\n- Page Snapshot:\n```yaml\n{elements}\n```"


def markdown_table(rng, size):
    rows = repeat(lambda: f"| {rng.randrange(10**6)} | {sentence(rng, 4)} | {rng.random():.3f} |", size)
    return "\n".join(["| id | name | share |", "|---|---|---|", *rows])


def record(rng):
    owner = {"login": rng.choice(WORDS), "url": link(rng)}
    return {"id": rng.randrange(10**6), "title": sentence(rng, 6), "owner": owner, "open": True, "closed_at": None}


def json_listing(rng, size):
    items = repeat(lambda: record(rng), size * 2 // 3)
    return json.dumps({"status": "success", "total_count": len(items), "items": items}, indent=2)


def json_table(rng, size):
    return json.dumps(repeat(lambda: record(rng), size), ensure_ascii=False)


def printed_listing(rng, size):
    """What a server written in Python gives when it returns `str(result)`."""
    return str({"query": sentence(rng, 3), "results": repeat(lambda: record(rng), size)})


def printed_table(rng, size):
    return str(repeat(lambda: record(rng), size))


TOOLS = (
    *(page, chinese_page, search_hits, file_listing, page_snapshot),
    *(markdown_table, json_listing, json_table, printed_listing, printed_table),
)


def tool_result(rng, wrap):
    """Return a tool's name and its wrapped result. Small results are the commonest, and one in 15 is a failure."""
    make = rng.choice(TOOLS)
    size = int(MIN_SIZE * (MAX_SIZE / MIN_SIZE) ** rng.random() ** 1.5)
    text = make(rng, size)
    if rng.random() < 1 / 15:
        text = rng.choice(FAILURES).format(name=make.__name__, number=rng.randrange(10**4))
    return make.__name__, wrap(text)


def write_mcp_file(path, megabytes, forms=tuple(FORMS)):
    """Write traces of 1 to 6 tool calls, each trace in one of the `forms`, and return how many.

    Each prompt repeats the conversation so far.
    """
    rng = random.Random(1)
    traces = 0
    with path.open("w") as file:
        while file.tell() < megabytes * 1e6:
            wrap = FORMS[rng.choice(forms)]
            root = conversation([tool_result(rng, wrap) for _ in range(rng.randint(1, 6))])
            traces += 1
            runs = Workspace().add("p", root, age=timedelta(minutes=traces)).runs
            file.writelines(json.dumps(v1.record(run)) + "\n" for run in runs)
    return traces
