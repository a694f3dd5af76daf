"""A hand-written DuckDB query for the numbers of `runs analyze --roots`: `export_query.py FOLDER`."""

import json
import sys

import duckdb

QUERY = """
    SELECT list_filter(from_json(tags, '["VARCHAR"]'), lambda tag: starts_with(tag, 'length_category:'))[1] AS tag,
        count(*), count_if(status = 'error') / count(*),
        quantile_cont((epoch_us(end_time) - epoch_us(start_time)) / 1e6, [0.5, 0.95]), sum(total_tokens)
    FROM read_parquet(?) WHERE is_root GROUP BY tag ORDER BY count(*) DESC
"""
rows = duckdb.execute(QUERY, [f"{sys.argv[1]}/**/*.parquet"]).fetchall()
print(json.dumps([[tag, count, rate, *percentiles, tokens] for tag, count, rate, percentiles, tokens in rows]))
