"""Translate filters and grouping fields to SQL over an `ExportTable`.

The SQL must give the same results as evaluating and grouping in Python do.
"""

from collections.abc import Callable
from datetime import datetime

from langsmith_cli.analysis.project.grouping import TIME_FORMATS, GroupField
from langsmith_cli.filters.conditions import (
    JSON_FIELDS,
    Condition,
    FieldComparison,
    KeyValueCondition,
    TextSearch,
    text_variants,
)
from langsmith_cli.schemas.error_text import (
    CLASS_AFTER_TRACEBACK,
    CLASS_BEFORE_STACK,
    JS_FRAME,
    LEADING_CLASS,
    TRACEBACK,
    UNCLASSIFIED,
)
from langsmith_cli.schemas.metadata import metadata_paths
from langsmith_cli.text.jsonio import Json, JsonPath

Bind = Callable[[Json], str]

_SQL_OPERATORS = {"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}
_NUMBER_TYPES = "('BIGINT', 'UBIGINT', 'DOUBLE')"


def json_pointer(steps: JsonPath) -> str:
    """Return a path of keys and indexes as a JSON Pointer (RFC 6901)."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)


def condition_sql(condition: Condition, bind: Bind) -> str:
    """Return a filter condition as a boolean SQL expression, with its values passed through `bind`."""
    if isinstance(condition, FieldComparison):
        operator, field, value, steps = condition
        if field in JSON_FIELDS:
            return _json_comparison_sql(operator, f"json_extract({field}, {bind(json_pointer(steps))})", value, bind)
        return _column_comparison_sql(operator, f'"{field}"', value, bind)
    if isinstance(condition, TextSearch):
        places = [FieldComparison("search", field, condition.text) for field in ("name", "error", "inputs", "outputs")]
        return f"({' OR '.join(condition_sql(place, bind) for place in places)})"
    if isinstance(condition, KeyValueCondition):
        return _key_value_condition_sql(condition, bind)
    return f"({f' {condition.operator.upper()} '.join(condition_sql(part, bind) for part in condition.parts)})"


def feedback_sql(key: str) -> tuple[str, str]:
    """Return SQL for a feedback key's mean score, and for its number of votes.

    `key` is SQL for a JSON pointer. This mirrors how a score is read from `feedback_stats` in Python.
    """
    mean, votes = (
        f"TRY_CAST(json_extract_string(feedback_stats, {key} || '/{one}') AS DOUBLE)" for one in ("avg", "n")
    )
    return f"if({votes} = 0, NULL, {mean})", f"coalesce({votes}, 1)"


def _metadata_value_sql(name: str, bind: Bind, function: str = "json_extract") -> str:
    places = (bind(json_pointer(("metadata", *path))) for path in metadata_paths(name))
    return f"coalesce({', '.join(f'{function}(extra, {place})' for place in places)})"


def _key_value_condition_sql(entry: KeyValueCondition, bind: Bind) -> str:
    key = "'/' || replace(replace(k, '~', '~0'), '/', '~1')"
    if entry.family == "metadata":
        keys = "json_keys(metadata)"
        value = f"json_extract(metadata, {key})"
    else:
        keys = "json_keys(feedback_stats)"
        value = f"to_json({feedback_sql(key)[0]})"
    for name in entry.dotted_keys:
        nested = _metadata_value_sql(name, bind)
        keys = f"list_concat({keys}, if({nested} IS NULL, [], [{bind(name)}]))"
        value = f"if(k = {bind(name)}, {nested}, {value})"
    tests = [
        _column_comparison_sql(part.operator, "k", part.value, bind)
        if part.field.endswith("_key")
        else _json_comparison_sql(part.operator, value, part.value, bind)
        for part in entry.parts
    ]
    return f"len(list_filter({keys}, lambda k: {' AND '.join(tests)})) > 0"


def _column_comparison_sql(operator: str, column: str, value: Json, bind: Bind) -> str:
    if operator == "in":
        return f"({' OR '.join(_column_comparison_sql('eq', column, one, bind) for one in value) or 'false'})"
    if value is None:
        return f"{column} IS {'NULL' if operator == 'eq' else 'NOT NULL'}"
    naive = value.replace(tzinfo=None) if isinstance(value, datetime) else value
    bound = bind(naive)
    if operator == "has":
        return f"list_contains({column}, {bound})"
    if operator in ("search", "contains"):
        return _text_match_sql(operator, column, str(value), bind)
    equality = "=" if operator == "eq" else "IS DISTINCT FROM"
    return f"{column} {_SQL_OPERATORS.get(operator) or equality} {bound}"


def _text_match_sql(operator: str, text: str, substring: str, bind: Bind) -> str:
    text = f"lower({text})" if operator == "search" else text
    tests = [
        f"contains({text}, {bind(one)})" for one in sorted(text_variants(substring, any_case=operator == "search"))
    ]
    return f"({' OR '.join(tests)})"


def _json_comparison_sql(operator: str, json_sql: str, value: Json, bind: Bind) -> str:
    if operator == "in":
        return f"({' OR '.join(_json_comparison_sql('eq', json_sql, one, bind) for one in value) or 'false'})"
    if operator == "neq":
        return f"NOT coalesce({_json_comparison_sql('eq', json_sql, value, bind)}, false)"
    if operator == "has":
        is_equal = _json_comparison_sql("eq", "item", value, bind)
        return f"len(list_filter(json_extract({json_sql}, '$[*]'), lambda item: {is_equal})) > 0"
    if operator in ("search", "contains"):
        is_leaf = "json_type(leaf) NOT IN ('OBJECT', 'ARRAY', 'NULL')"
        test = _text_match_sql(operator, "json_extract_string(leaf, '$')", value, bind)
        everything = f"list_append(json_extract({json_sql}, '$..*'), {json_sql})"
        return f"len(list_filter({everything}, lambda leaf: {is_leaf} AND {test})) > 0"
    if value is None:
        return f"coalesce(json_type({json_sql}), 'NULL') = 'NULL'"
    text = f"json_extract_string({json_sql}, '$')"
    sign = _SQL_OPERATORS.get(operator, "=")
    if isinstance(value, bool):
        return f"(json_type({json_sql}) = 'BOOLEAN' AND {text} {sign} {bind(str(value).lower())})"
    if isinstance(value, str):
        return f"(json_type({json_sql}) = 'VARCHAR' AND {text} {sign} {bind(value)})"
    return f"(json_type({json_sql}) IN {_NUMBER_TYPES} AND TRY_CAST({text} AS DOUBLE) {sign} {bind(float(value))})"


def group_values_sql(group: GroupField, bind: Bind) -> str:
    """Return SQL for the list of a run's values for a grouping field.

    Only tags can give more than one, and the first counts.
    """
    if group.kind == "tag":
        return f"list_filter(tags, lambda tag: starts_with(tag, {bind(group.name + ':')}))"
    if group.kind == "metadata":
        return f"[{_metadata_value_sql(group.name, bind, 'json_extract_string')}]"
    if group.kind == "feedback":
        return f"[{_label_sql(bind(json_pointer((group.name,))))}]"
    if group.kind in TIME_FORMATS:
        return f"[strftime(start_time, '{TIME_FORMATS[group.kind]}')]"
    if group.kind == "error":
        return f"[if(status = 'error', {error_class_sql('error')}, NULL)]"
    return f'["{group.kind}"]'


def _label_sql(key: str) -> str:
    """Return SQL for a feedback key's most common label, or else its mean score, as in Python."""
    given = f"""map_entries(from_json(json_extract(feedback_stats, {key} || '/values'), '"MAP(VARCHAR, DOUBLE)"'))"""
    commonest = f"list_sort(list_transform({given}, lambda one: {{'rank': -one.value, 'label': one.key}}))[1].label"
    return f"coalesce({commonest}, printf('%g', {feedback_sql(key)[0]}))"


def error_class_sql(error: str) -> str:
    """Return SQL for the exception class that an error's text names, as `error_class` does in Python."""

    def first_of(text: str, *patterns: str) -> str:
        found = ", ".join(f"nullif(regexp_extract({text}, '{pattern}', 1), '')" for pattern in patterns)
        return f"coalesce({found}, '{UNCLASSIFIED}')"

    is_javascript = f"contains({error}, '{JS_FRAME}') AND NOT contains({error}, '{TRACEBACK}')"
    from_stack = first_of(f"split_part({error}, '{JS_FRAME}', 1)", CLASS_BEFORE_STACK, LEADING_CLASS)
    return f"if({is_javascript}, {from_stack}, {first_of(error, LEADING_CLASS, CLASS_AFTER_TRACEBACK)})"
