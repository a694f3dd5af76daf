"""Run with `pytest`. The fixture comes with langsmith-fetch, and the policy is found beside this file."""

from pathlib import Path

from agent import support_agent

GOOD = Path(__file__).with_name("good.jsonl")


def test_it_refunds_as_in_the_good_run(trace_recorder):
    support_agent("Refund order A-1")
    [trace] = trace_recorder.check(like=GOOD)
    trace.assert_ok()


def test_it_refunds_nothing_for_an_unknown_order(trace_recorder):
    support_agent("Refund order A-404")
    [trace] = trace_recorder.check(ignore="tool_error:lookup_order")
    trace.assert_ok()
    assert trace.actions == []
