"""Where the key goes, and what `--redact` masks."""

import json
import os
from pathlib import Path

import pytest
import responses

from tests.agents import agent
from tests.conftest import cli, commands_in, run_installed, run_printed, save_trace
from tests.loopback.samples import said
from tests.loopback.server import KEY, Fault
from tests.loopback.workspace import Step, Workspace, llm

SECRET = "sk-proj-" + "Ab3" * 16
RUN, PROJECT, WORKSPACE = (f"{digit * 8}-aaaa-4bbb-8ccc-{digit * 12}" for digit in "123")
PATH = f"/o/{WORKSPACE}/projects/p/{PROJECT}/r/{RUN}"


def everything_written(*folders):
    return "".join(path.read_text("latin-1") for one in folders for path in Path(one).rglob("*") if path.is_file())


def every_command(target, trace):
    project = "--project", trace.project_id
    return [
        ["tree", target, "--output-dir", "out", "--payloads"],
        ["tree", target, "--format", "html", "--payloads", "--file", "page.html"],
        ["tree", target, "--json", "--max-chars", 1500],
        *(["run", target, "--format", name] for name in ("pretty", "json", "raw")),
        ["run", target, "--json", "--preview-chars", 20],
        ["grep", ".", target],
        ["diff", target, "demo", "--payloads"],
        ["trace", target, "--include-feedback"],
        ["traces", "saved", *project],
        ["threads", "saved", *project],
        ["threads", *project, "-n", 2, "--json"],
        ["runs", "list", *project, "--fields", "inputs,extra,tags,metadata", "--format", "yaml"],
        ["runs", "sample", *project, "--stratify-by", "tag:key"],
        ["runs", "analyze", *project, "--group-by", "tag:key"],
        ["config", "show"],
    ]


@pytest.fixture
def leaky_trace(empty_server):
    everywhere = {"inputs": said(f"use {SECRET}") | {SECRET: 1, "password": "hunter2hunter2"}, "error": f"E {SECRET}"}
    root = Step(
        f"root {SECRET}",
        children=[llm(outputs={"text": f"ACME-123 {SECRET}"}, **everywhere)],
        tags=[f"key:{SECRET}"],
        metadata={"thread_id": "ACME-123", "note": SECRET},
        **everywhere,
    )
    return empty_server.workspace.add("p", root)


def test_the_key_is_in_no_output_log_or_file(empty_server, leaky_trace):
    printed = [cli(*command, "--debug") for command in every_command(leaky_trace.id, leaky_trace)]
    assert all("POST http" in one.err or "GET http" in one.err for one in printed[:-1])
    written = everything_written(".", os.environ["HOME"])
    assert SECRET in written
    assert KEY[8:24] not in str(printed) + written


def test_redact_masks_all_output_and_files_before_any_cut(empty_server, leaky_trace):
    options = "--redact", "--redact-pattern", r"ACME-\d+"
    printed = [cli(*options, *command) for command in every_command(empty_server.share_link(leaky_trace), leaky_trace)]
    everything = str(printed) + everything_written(".") + str(list(Path().rglob("*")))
    assert "[SECRET_DETECTED]" in everything
    for secret in ("Ab3", "hunter2", "ACME-1", leaky_trace.token):
        assert secret not in everything


def test_hints_keep_redacting(empty_server, leaky_trace):
    assert all(" --redact" in hint for hint in commands_in(cli("tree", leaky_trace.id, "--redact").out))


def test_a_folder_is_masked_when_it_is_saved_again_with_redact(empty_server, leaky_trace):
    for options, is_there in (([], True), (["--redact"], False), ([], True)):
        cli("tree", leaky_trace.id, "--output-dir", "out", "--payloads", *options)
        assert (SECRET in everything_written("out/runs")) == is_there


def test_printed_commands_work_or_refuse_and_never_unmask(empty_server, leaky_trace):
    first = cli("tree", empty_server.share_link(leaky_trace), "--redact", "--json", "--max-chars", 1200).json
    assert run_printed(first["next"]).json["page"] == 2
    hint = commands_in(cli("tree", leaky_trace.id, "--redact-pattern", "ACME").out)[-1]
    assert "Type the original" in run_printed(hint, code=2).err
    assert "masked by --redact" in cli("tree", f"{empty_server.url}/public/[SECRET_DETECTED]/r", code=1).err


def test_runs_saved_earlier_without_redact_are_pointed_out(empty_server, leaky_trace):
    cli("tree", leaky_trace.id, "--output-dir", "out", "--payloads")
    assert "2 runs saved there earlier" in cli("tree", leaky_trace.id, "--output-dir", "out", "--redact").err
    assert "earlier" not in cli("tree", leaky_trace.id, "--output-dir", "out", "--redact", "--payloads").err


def test_a_pattern_does_not_mask_the_records_own_keys():
    assert cli("run", "demo", "--json", "--redact-pattern", "put").json["inputs"]["messages"]


def test_a_bad_pattern():
    assert "not a regular expression" in cli("tree", "demo", "--redact-pattern", "(", code=2).err


def test_a_server_that_quotes_the_key(server, traces):
    server.faults.append(Fault(times=9, status=403, text=json.dumps({"detail": f"{KEY} is revoked"})))
    message = run_installed("tree", traces["small"].id, code=1).err
    assert "is revoked" in message and KEY not in message


def test_debug_logs_no_share_token(server, traces):
    assert traces["small"].token not in cli("--debug", "tree", server.share_link(traces["small"]), "--json").err


def test_a_redirect_does_not_take_the_key_elsewhere(serve, traces):
    elsewhere, own = serve(), serve()
    own.faults.append(Fault(times=9, status=307, headers={"Location": f"{elsewhere.url}/api/v2/sessions"}))
    assert "not sent to another host" in cli("projects", "list", code=1).err
    assert elsewhere.log == []


def test_a_link_to_another_host_is_asked_of_the_configured_one(serve, traces):
    elsewhere, own = serve(), serve()
    assert cli("tree", elsewhere.link(traces["small"]), "--json").json["total_runs"] == 49
    assert (len(own.log), elsewhere.log) == (1, [])


def test_a_share_link_is_then_tried_at_its_own_host_without_the_key(serve, traces):
    elsewhere, own = serve(), serve("v2", Workspace())
    assert cli("tree", elsewhere.share_link(traces["small"]), "--json").json["total_runs"] == 49
    assert own.log and KEY not in str(own.log + elsewhere.log)


def test_a_cloud_key_does_not_go_to_a_links_host(serve, traces, monkeypatch):
    elsewhere = serve()
    monkeypatch.delenv("LANGSMITH_ENDPOINT")
    assert f"--endpoint {elsewhere.url}" in cli("tree", elsewhere.link(traces["small"]), code=1).err
    assert elsewhere.log == []


@responses.activate
def test_a_link_chooses_the_cloud_region_and_the_workspace(monkeypatch):
    monkeypatch.setenv("LANGSMITH_API_KEY", KEY)
    asked = responses.get(f"https://eu.api.smith.langchain.com/api/v2/traces/{RUN}/runs", json={"items": [{"id": RUN}]})
    assert f"https://eu.smith.langchain.com{PATH}" in cli("tree", f"eu.smith.langchain.com{PATH}").out
    headers = asked.calls[0].request.headers
    assert (headers["X-API-Key"], headers["X-Tenant-Id"]) == (KEY, WORKSPACE)


def test_a_self_hosted_key_does_not_go_to_cloud(server):
    assert f"Asked {server.url}" in cli("tree", f"https://smith.langchain.com{PATH}", code=1).err


@pytest.mark.parametrize("command", [("check",), ("tree",), ("trace", "--json"), ("grep", "refused")], ids=" ".join)
def test_a_password_is_masked_in_the_prose_of_its_trace_too(command):
    login = ("log_in", {"password": "tiller-rope-9"}, "Error: tiller-rope-9 was refused")
    printed = cli(*command, save_trace(agent(login, answer="They refused tiller-rope-9.")), "--redact").out
    assert "refused" in printed and "tiller" not in printed


def test_a_password_is_masked_in_the_question_of_a_listed_trace():
    root = agent(
        ("log_in", {"password": "tiller-rope-9"}, "Welcome."), inputs={"question": "Log in with tiller-rope-9"}
    )
    printed = cli("runs", "list", "--roots", "--from", save_trace(root), "--redact").out
    assert "Log in with" in printed and "tiller" not in printed
