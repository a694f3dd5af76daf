"""A generated bulk export: traces of five runs over 30 days, a file a day."""

import duckdb

DAY = """
    SELECT md5(n::VARCHAR)::UUID::VARCHAR AS id, 'project' AS session_id, trace_id,
        if(is_root, NULL, trace_id) AS parent_run_id, if(is_root, '[]', '["' || trace_id || '"]') AS parent_run_ids,
        ['agent', 'ChatModel', 'lookup', 'ChatModel', 'parse'][step + 1] AS name,
        ['chain', 'llm', 'tool', 'llm', 'parser'][step + 1] AS run_type, is_root,
        start_time, start_time + to_milliseconds(100 + hash(n) % 9000) AS end_time,
        if(failed, 'error', 'success') AS status, if(failed, 'TimeoutError(''slow'')', NULL) AS error,
        '["length_category:' || ['short', 'short', 'short', 'medium', 'long'][(luck % 5)::INT + 1] || '"]' AS tags,
        '{"metadata": {"thread_id": "' || trace // 3 || '"}}' AS extra,
        '{"question": "' || repeat(md5(n::VARCHAR), 4) || '"}' AS inputs, '{"answer": "yes"}' AS outputs,
        (200 + luck % 2000)::BIGINT * [$root_share, 1, 0, 1, 0][step + 1] AS total_tokens,
        total_tokens / 1e6 AS total_cost,
        total_tokens - total_tokens // 10 AS prompt_tokens, total_tokens // 10 AS completion_tokens,
        prompt_tokens / 1e6 AS prompt_cost, completion_tokens / 1e6 AS completion_cost
    FROM (
        SELECT n, n // 5 AS trace, n % 5 AS step, step = 0 AS is_root, hash(trace) AS luck,
            md5((trace * 5)::VARCHAR)::UUID::VARCHAR AS trace_id, hash(trace, 1) % 20 = 0 AND step IN (0, 2) AS failed,
            make_timestamp(2026, 6, $day, 0, 0, 0) + to_milliseconds(trace % 86400 * 1000 + step) AS start_time
        FROM range($first, $stop) AS numbers(n)
    )
"""


def generate(folder, runs, *, rolled_up):
    edges = [runs // 5 * day // 30 * 5 for day in range(31)]
    for day in range(1, 31):
        part = folder / f"export_id=e/tenant_id=t/session_id=project/runs/year=2026/month=6/day={day}"
        part.mkdir(parents=True)
        values = {"day": day, "first": edges[day - 1], "stop": edges[day], "root_share": 2 * rolled_up}
        duckdb.sql(DAY, params=values).write_parquet(str(part / "part-0.parquet"))
    return folder
