"""LangSmith's Parquet bulk export, read through DuckDB."""
