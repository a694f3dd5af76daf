"""What tools of many kinds return, when they fail and when they only speak of failures."""

# ruff: noqa: RUF001
import json

import pytest

from benchmarks.result_forms import FORMS
from langsmith_cli.analysis.tool_results.tool_failures import find_preview_failure, find_tool_failure
from langsmith_cli.analysis.trajectory.tool_runs import result_message
from langsmith_cli.schemas.records import to_run

TRACEBACK = 'Traceback (most recent call last):\n  File "tide.py", line 3, in <module>\n    level()\n'

FAILED_IN_ONE_LINE = [
    "Error: no such pier",
    'ERROR: relation "piers" does not exist',
    "SQL Error: no such column: berth",
    "Error executing tool tides: the gauge is off",
    "Error code: 429 - slow down",
    "[ERROR] the gauge is off",
    "❌ Error: the gauge is off",
    "**Error:** the gauge is off",
    "An error occurred while running the tool. Please try again.",
    "There was an error reading the gauge.",
    "Sorry, something went wrong.",
    "Failed to reach the gauge",
    "Tool 'tides' failed after 3 attempts",
    "Tool execution failed: the gauge is off",
    "MCP error -32602: Invalid arguments",
    "ToolException: the gauge is off",
    "KeyError('pier')",
    "sqlite3.OperationalError: database is locked",
    '(psycopg2.errors.UndefinedTable) relation "piers" does not exist',
    "ERROR 1146 (42S02): Table 'port.piers' doesn't exist",
    "java.lang.NullPointerException",
    "HTTP 503",
    "404 Not Found",
    "Request failed with status code 500",
    "Could not book: the ferry is full",
    "Invalid date: 31 February",
    "Permission denied",
    "Command timed out after 120 seconds",
    "File not found: tides.csv",
    "[Errno 2] No such file or directory: 'tides.csv'",
    "ENOENT: no such file or directory, open 'tides.csv'",
    "cat: tides.csv: No such file or directory",
    "bash: line 1: tidez: command not found",
    "zsh: command not found: tidez",
    "curl: (6) Could not resolve host: gauge",
    "fatal: not a git repository",
    "error[E0425]: cannot find value `pier` in this scope",
    "tide.c:3:5: error: expected ';'",
    "tide.ts(3,5): error TS2304: Cannot find name 'pier'.",
    "Segmentation fault (core dumped)",
    # A class that is named for what went wrong, and a message with no class.
    "ReadTimeout: the gauge did not answer",
    "InvalidPierName: piers have letters only",
    "psycopg.errors.DatatypeMismatch: depth is of type integer",
    "PERMISSION_DENIED: the caller may not read tides",
    "'list' object has no attribute 'depth'",
    "list index out of range",
    "level() got an unexpected keyword argument 'pier'",
    "Expecting value: line 1 column 1 (char 0)",
    "Cannot read properties of undefined (reading 'depth')",
    "connect ECONNREFUSED 127.0.0.1:5432",
    "fetch failed",
    "timeout of 5000ms exceeded",
    "Client error '404 Not Found' for url 'https://tides.example/v1'",
    'duplicate key value violates unique constraint "piers_pkey"',
    "page.goto: net::ERR_NAME_NOT_RESOLVED at https://tides.example/",
    # What was named is not there, or the call broke a rule.
    "Ticker TIDE not found.",
    "Document /srv/tides.docx does not exist",
    "Could not find a pier with ID 7",
    "Missing required argument 'pier'",
    "Input validation error: 'pier' is a required property",
    "per_page must be at most 100",
    "Either 'pier' or 'gauge' is required",
    "TIDES_API_KEY is not set",
    "Only SELECT statements are allowed: this query is not permitted",
    "Policy violation: tides may not be changed",
    "The command 'rm' was blocked by the sandbox",
    "Access denied - path outside allowed directories: /etc not in /srv",
    "The user doesn't want to proceed with this tool use.",
    "You have exceeded your monthly quota.",
    "Direction Transit Integrated failed: INVALID_PARAMS",
    "Harbour Master API error: no such pier",
    "The gauge returned status 503",
    "❌ No pier has that name",
    "Error logging the reading: the disk is full",
    "Error handling the request: no pier",
    "Error fetching the tides",
    # Other languages.
    "错误: 码头已关闭",
    "获取潮汐数据失败：连接被拒绝",
    "读取文件时出错: 权限不足",
    "码头不存在",
    "エラー：桟橋が見つかりません",
    "오류: 부두를 찾을 수 없습니다",
    "Fehler: Der Pegel antwortet nicht",
    "Erreur : le quai est fermé",
]
FAILED = [
    *((line, line) for line in FAILED_IN_ONE_LINE),
    ("<tool_use_error>Read the file first.</tool_use_error>", "Read the file first."),
    ("### Result\nError: no gauge\n\n### Page state\n- Page URL: about:blank", "Error: no gauge"),
    ("### Error\nno gauge\n### Page\n- Page URL: about:blank", "no gauge"),
    ("Unknown option 'ebb'.\nChoose one of these:\n- high\n- low", "Unknown option 'ebb'."),
    ('relation "piers" does not exist\nLINE 1: select * from piers\n    ^', 'relation "piers" does not exist'),
    ("no gauge here\nExit code: 3\nDuration: 2 s", "no gauge here"),
    ("Chunk ID: 7f\nWall time: 0.1 seconds\nProcess exited with code 2\nOutput:\nno gauge here", "no gauge here"),
    ("<!DOCTYPE html>\n<html>\n<title>503 Service Unavailable</title>\n</html>", "503 Service Unavailable"),
    ({"object": "error", "status": 400, "code": "validation_error", "message": "no gauge"}, "no gauge"),
    ({"message": "no gauge", "documentation_url": "https://tides.example", "status": "404"}, "no gauge"),
    ({"Error Message": "no gauge"}, "no gauge"),
    ({"errcode": 40013, "errmsg": "no gauge"}, "no gauge"),
    ({"code": -1, "msg": "no gauge", "data": None}, "no gauge"),
    ('API response: {"error": "no gauge"}', "no gauge"),
    ('```json\n{"error": "no gauge"}\n```', "no gauge"),
    ({"status": "0", "info": "INVALID_USER_KEY", "infocode": "10001"}, "INVALID_USER_KEY"),
    ({"detail": "Not Found"}, "Not Found"),
    ({"error": "no gauge", "pier": "North", "nearest": "South", "gauges": ["a", "b"]}, "no gauge"),
    ({"pier": "North", "readings": [], "error": "no gauge"}, "no gauge"),
    ({"North": {"error": "no gauge"}}, "no gauge"),
    ({"station": "s1", "reply": {"success": False, "message": "no gauge"}}, "no gauge"),
    ({"output": "no gauge", "metadata": {"exit_code": 2}}, "no gauge"),
    ({"jsonrpc": "2.0", "id": 1, "error": {"code": -32602, "message": "no gauge"}}, "no gauge"),
    ("Error:\nthe gauge is off", "the gauge is off"),
    ("\x1b[31mError:\x1b[0m the gauge is off", "the gauge is off"),
    (f"reading\n{TRACEBACK}KeyError: 'pier'", "KeyError: 'pier'"),
    ("a.js:3\n\nTypeError: no level\n    at main (a.js:3:3)\n\nNode.js v22.1.0", "TypeError: no level"),
    (f"{TRACEBACK}AssertionError:\nLevels differ\nleft: 3\nright: 4", "Levels differ"),
    ("..F\n==== 1 failed, 2 passed in 0.31s ====", "==== 1 failed, 2 passed in 0.31s ===="),
    ("Ran 3 tests in 0.1s\n\nFAILED (errors=1)", "FAILED (errors=1)"),
    ("Exit code: 2\nOutput:\nno gauge here", "no gauge here"),
    ("no gauge here\n[Command finished with exit code 2]", "no gauge here"),
    ("<returncode>2</returncode>\n<output>\nno gauge here\n</output>", "no gauge here"),
    ({"error": "no gauge"}, "no gauge"),
    ({"error": {"code": 7, "message": "no gauge"}}, "no gauge"),
    ({"errors": [{"message": "no gauge"}], "data": None}, "no gauge"),
    ({"status": "error", "error_message": "no gauge"}, "no gauge"),
    ({"status": "failed", "reason": "no gauge"}, "no gauge"),
    ({"success": False, "message": "no gauge"}, "no gauge"),
    ({"ok": False}, '"ok":false'),
    ({"statusCode": 502, "body": "no gauge"}, "no gauge"),
    ({"code": 404, "message": "no gauge"}, "no gauge"),
    ({"exit_code": 2, "stdout": "", "stderr": "no gauge"}, "no gauge"),
    ({"stdout": "", "stderr": "ls: cannot access 'x'"}, "ls: cannot access 'x'"),
    ({"result": {"error": "no gauge"}}, "no gauge"),
    ({"content": [{"type": "text", "text": "no gauge"}], "isError": True}, "no gauge"),
    ([{"type": "text", "text": "Error: no gauge"}], "Error: no gauge"),
    ([{"error": "no gauge"}], "no gauge"),
    ({"type": "tool", "content": "no gauge", "status": "error", "tool_call_id": "c"}, "no gauge"),
    ('{"error": "no gauge"}', "no gauge"),
    ("{'error': 'no gauge', 'retry': False}", "no gauge"),
]
HEALTHY = [
    "",
    "No results found.",
    "No errors found.",
    "Errors: 0",
    "Error: None",
    "Failed: 0, Passed: 12",
    "Tests failed: 0",
    "Last error: none",
    "Standard error: 0.031",
    "Mean squared error: 1.2e-3",
    "Error rate: 0.2%",
    "Error - Wikipedia\nAn error is an inaccurate action.\nIn statistics it is a difference.",
    "Error handling\nError E4: the valve is slow. Flush it.",
    "Error Handling: A Guide\nCatch what you can mend.",
    "Exception handling in Python lets a program go on.",
    "Exceptions: pets travel free.",
    "Cancellation exception: storms waive the fee.",
    "Trial and error: how the harbour was built",
    "Heart failure: a long illness in which the heart pumps too little.",
    "Panic! at the Disco is a band.",
    "Error in judgment is no ground for appeal.",
    "Can't Help Falling in Love, by Elvis Presley",
    "404 Harbour Road, Bergen",
    "500 Internal Server Error is a status code that a server sends when it cannot say more.\nCauses\nFixes",
    "ValueError is raised when a value is wrong.",
    "# Errors\n\nError: pier not found\n\nCheck the pier's name.",
    "2031-03-02 09:14:02 ERROR gauge: TimeoutError\n2031-03-02 09:15:00 INFO gauge: up",
    "INFO start\nWARNING slow\nERROR: gauge lost",
    'tide.py:3:    raise ValueError("no pier")\ntide.py:9:    log("error: no pier")',
    '    except KeyError:\n        raise PierError("no pier")',
    "name: tides\nretries: 3\nerror: ignore",
    "a1b2c3d Failed to parse dates, so fix that\nd4e5f6a Add tides",
    f"{TRACEBACK}KeyError: 'pier'\nCaught 'pier', as expected",
    f"Caught: no such pier here\n{TRACEBACK}ValueError: no such pier here",
    f"Ticket 7: the tide page crashes\n{TRACEBACK}KeyError: 'pier'\nSteps: open it.\nSeen on Monday.",
    "level 3\nFAIL: the level is not 4",
    "==== 12 passed, 1 xfailed in 0.31s ====",
    "Error: a warning only\nExit code: 0",
    "Error: a warning only\n[Command finished with exit code 0]",
    "Could not find any ferries on that day.",
    "No matches found",
    "The search returned 404 piers",
    "Smoking is not allowed on deck.",
    "A passport is required, and bags must be under 23 kg.",
    "Cannot board with a bicycle\nReported on Monday\nState: open",
    "Error logging in Django\nSet up a handler.",
    "Error handling is covered in chapter 3.",
    "ConnectTimeout: 30",
    "Successfully deleted 2 piers (1 not found)",
    "tide.py:12:    # pier not found",
    "常见错误：忘记带票",
    "错误率：0.2%",
    "错误：无",
    "成功：12，失败：0",
    "Fehlerquote: 2 %",
    "### Result\n[ERROR] Failed to load resource: 404 @ https://tides.example/favicon.ico:0",
    "# Error\n\nError objects are thrown when a program fails.",
    "<html><head><title>404 Harbour Road</title></head></html>",
    "Exit codes\nExit code: 2\nmeans that the pier is shut.\nThe others are unused.",
    "3 piers\nExit code: 0\nDuration: 2 s",
    "[{'pier': 'North', 'depth': Decimal('4.5'), 'error': None}]",
    {"number": 4, "title": "The tide page is blank", "error": "KeyError: 'pier'"},
    {"error": "disk full", "created_at": "Monday", "job": "backup"},
    {"name": "nightly", "branch": "main", "status": "error"},
    {"job": {"id": 3, "state": "done", "error": "disk full"}},
    {"North": {"level": 3}, "South": {"error": "no gauge"}},
    {"sha": "a1", "author": "Ann", "message": "Failed to parse dates, so fix that"},
    {"success": True, "message": "Pier not found, so it was created"},
    {"errcode": 0, "errmsg": "ok", "level": 3},
    {"code": 200, "msg": "成功", "data": {"level": 3}},
    {"data": [{"status": "failed", "count": 3}]},
    {"error": None, "level": 3},
    {"error": "", "errors": [], "success": True},
    {"error": False},
    {"error": 0.03, "estimate": 4.1},
    {"error": [0.03, 0.01], "estimate": [4.1, 3.9]},
    {"error": {"code": 0, "message": "ok"}, "level": 3},
    {"error": {"count": 2}, "warning": {"count": 7}, "info": {"count": 90}},
    {"status": "success", "error": "none"},
    {"status": "running", "progress": 40},
    {"payment_id": "p1", "status": "failed"},
    {"valid": False, "errors": ["line 3 is too long"], "checked": 40},
    {"code": 404, "name": "Harbour Road"},
    {"matches": [{"level": "ERROR", "error": "gauge lost"}]},
    [{"id": 1, "error": "gauge lost"}],
    ["Error: gauge lost", "Error: pier lost"],
    {"exit_code": 0, "stdout": "Error: only a word", "stderr": ""},
    {"exit_code": 1, "stdout": "", "stderr": ""},
]


def failure(returned, asked=None):
    run = to_run({"id": "r", "run_type": "tool", "outputs": {"output": returned}})
    return find_tool_failure(result_message(run), json.dumps(asked or {}))


@pytest.mark.parametrize(("returned", "telling"), FAILED)
def test_a_failure_is_found_with_its_most_informative_line(returned, telling):
    assert telling in (failure(returned) or "")


@pytest.mark.parametrize("form", FORMS)
def test_a_wrapper_changes_nothing(form):
    results = [*(returned for returned, _ in FAILED), *HEALTHY]
    texts = [one if isinstance(one, str) else json.dumps(one) for one in results]
    assert [failure(FORMS[form](text)) for text in texts] == [failure(text) for text in texts]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("The pier is shut.", "The pier is shut."),
        ("The request was not valid. Fix one:\npier.id should be a number", "pier.id should be a number"),
        ("Usage: tide [-v] PIER\n  -v  Say more\nreading\nbad pier: cannot read 'x'\nbye", "bad pier: cannot read 'x'"),
        ('Invalid arguments: [\n  {\n    "path": ["pier"],\n    "message": "Too long"\n  }\n]', "Too long"),
        ('Error: {"error": {"type": "bad_request", "message": "no such gauge"}}', "no such gauge"),
        ('{\n  "error": "bad_request",\n  "message": "no such gauge"\n}', "no such gauge"),
        ("1 validation error for tidesArguments\npier\n  Field required [type=missing, input={}]", "Field required"),
        ('{\n  "gauge": "off"\n}', '{ "gauge": "off" }'),
        ("", "error"),
    ],
)
def test_a_flagged_result_gives_its_cause(text, cause):
    flagged = {"content": [{"type": "text", "text": text}], "isError": True}
    printed = f"meta=None content=[TextContent(type='text', text={text!r})] isError=True"
    assert failure(flagged) == failure(json.dumps(flagged)) == failure(printed) == cause


@pytest.mark.parametrize("returned", HEALTHY)
def test_a_look_alike_is_healthy(returned):
    assert failure(returned) is None


@pytest.mark.parametrize(
    ("returned", "asked"),
    [
        ("ERROR: gauge lost", {"pattern": "ERROR"}),
        ("the old gauge does not exist", {"command": "python probe.py"}),
        ("KeyError: 'pier'\nA key is missing.\nUse get().", {"query": "KeyError: 'pier'"}),
        ("Rounding failed: no level", {"code": 'try: ...\nexcept Exception as e: print(f"Rounding failed: {e}")'}),
    ],
)
def test_what_was_asked_for_is_no_failure(returned, asked):
    assert failure(returned) and failure(returned, asked) is None


@pytest.mark.parametrize(
    ("preview", "telling"),
    [
        ('{"error": "the gauge is o', "the gauge is o"),
        ('{"ok": false, "rows": [1', '"ok":false'),
        ('{"error": nu', None),
        ('{"content": [{"type": "text", "text": "{\\"error\\": \\"the gauge is o', "the gauge is o"),
        ("[TextContent(type='text', text='Error: the gauge is o", "Error: the gauge is o"),
        ('[{"type": "text", "text": "The level is 3\\u00', None),
    ],
)
def test_a_preview_may_stop_in_the_middle_of_its_json(preview, telling):
    assert find_preview_failure(preview) == telling
