"""A hand-written DuckDB query for the numbers of `runs analyze --roots`: `export_query.py FOLDER rolled-up|own`."""

import json
import sys

import duckdb

QUERY = """
    SELECT list_filter(from_json(tags, '["VARCHAR"]'), lambda tag: starts_with(tag, 'length_category:'))[1] AS tag,
        count(*), count_if(status = 'error') / count(*),
        quantile_cont((epoch_us(end_time) - epoch_us(start_time)) / 1e6, [0.5, 0.95]), sum({tokens})
    FROM read_parquet($files) {join} WHERE is_root GROUP BY tag ORDER BY count(*) DESC
"""
PER_TRACE = """JOIN (
    SELECT trace_id, sum(total_tokens) AS tokens FROM read_parquet($files) WHERE total_tokens > 0 GROUP BY trace_id
) USING (trace_id)"""

folder, usage = sys.argv[1:]
query = (
    QUERY.format(tokens="tokens", join=PER_TRACE) if usage == "own" else QUERY.format(tokens="total_tokens", join="")
)
rows = duckdb.execute(query, {"files": f"{folder}/**/*.parquet"}).fetchall()
print(json.dumps([[tag, count, rate, *percentiles, tokens] for tag, count, rate, percentiles, tokens in rows]))
