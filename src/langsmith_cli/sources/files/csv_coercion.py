"""Convert CSV cells to typed values, including numbers and dates that a spreadsheet has reformatted."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from langsmith_cli.schemas.times import parse_time
from langsmith_cli.text.jsonio import Json, parse_embedded_json
from langsmith_cli.text.phrases import quote_value

_JSON_COLUMNS = ("tags", "metadata", "inputs", "outputs", "events", "extra", "feedback_stats")
_FORMULA_GUARD = re.compile(r"^'(?= *[=+@\t\r\n-])")
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,17})(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(?:([,.'\s])\d{3})(?:\1\d{3})*")
_LOCAL_DATE = re.compile(
    r"(\d{1,4})([./-])(\d\d?)\2(\d{1,4}),?(?: +(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?)?", re.IGNORECASE
)
_SERIAL_DATE = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_FORMAT_AS_TEXT_HINT = "Format that column as text in the spreadsheet, or save the runs as JSON Lines."


class CellError(ValueError):
    """A cell or row that cannot be converted, with a hint on how to fix it."""

    def __init__(self, cause: str, hint: str = _FORMAT_AS_TEXT_HINT) -> None:
        super().__init__(cause)
        self.hint = hint


class CellParser:
    """A converter for the cells of one CSV file. It infers the order of day and month from all the rows."""

    def __init__(self, rows: Sequence[dict[str, str]], *, decimal_comma: bool) -> None:
        self._decimal_comma = decimal_comma
        times = (cell.strip() for row in rows for column, cell in row.items() if column.endswith("_time"))
        dates = [found for found in map(_LOCAL_DATE.fullmatch, times) if found and len(found[1]) < 4]
        self._day_first = any(found[2] == "." or int(found[1]) > 12 for found in dates)
        self._month_first = any(int(found[3]) > 12 for found in dates)

    def parse(self, column: str, cell: str) -> Json:
        """Convert a cell to the type that its column's name implies. A blank cell is None."""
        if not cell.strip():
            return None
        if column.endswith("_time"):
            return self._parse_time(cell.strip())
        if column.endswith(("_tokens", "_ms", "_cost", "_seconds")):
            return self._parse_number(cell.strip(), is_integer=column.endswith(("_tokens", "_ms")))
        value = parse_embedded_json(cell) if column in _JSON_COLUMNS else None
        if value is not None:
            return value
        if column in _JSON_COLUMNS and cell.lstrip().startswith(("{", "[")):
            raise CellError(
                f"the JSON under {column} is damaged or cut", "A spreadsheet cuts a cell at 32,767 characters."
            )
        text = _FORMULA_GUARD.sub("", cell.replace("\r\n", "\n"))
        return text if column == "error" else text.strip()

    def parse_untyped(self, cell: str) -> Json:
        """Convert a cell of a column whose type is not known to a number, boolean, JSON value or text."""
        text = cell.strip().replace("\r\n", "\n")
        if not text:
            return None
        if _NUMBER.fullmatch(text) and (self._decimal_comma or "," not in text):
            return int(text) if text.lstrip("-").isdecimal() else float(text.replace(",", "."))
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        value = parse_embedded_json(text)
        return _FORMULA_GUARD.sub("", text) if value is None else value

    def _parse_number(self, text: str, *, is_integer: bool) -> float:
        bare = text.strip("$€£ \xa0")
        if _THOUSANDS.fullmatch(bare):
            if not is_integer and bare.count(",") == 1 and not self._decimal_comma:
                raise CellError(f"the comma in {quote_value(text)} may mark thousands or decimals")
            bare = re.sub(r"[,.'\s]" if is_integer else r"['\s]", "", bare)
        elif "," in bare and "." in bare:
            bare = bare.replace(min(",.", key=bare.rfind), "")  # The earlier of the two separates thousands.
        try:
            return float(bare.replace(",", "."))
        except ValueError:
            raise CellError(f"{quote_value(text)} is not a number") from None

    def _parse_time(self, text: str) -> str:
        try:
            if _SERIAL_DATE.fullmatch(text):
                seconds = round(float(text.replace(",", ".")) * 86400, 3)
                return (_SPREADSHEET_EPOCH + timedelta(seconds=seconds)).isoformat()
            local = _LOCAL_DATE.fullmatch(text)
            moment = self._parse_local_time(local) if local else parse_time(text)
        except CellError:
            raise
        except ValueError:
            raise CellError(f"{quote_value(text)} is not a time") from None
        return moment.isoformat() if moment else text

    def _parse_local_time(self, match: re.Match[str]) -> datetime:
        first, _, second, third, hour, minute, seconds, am_pm = match.groups()
        if len(first) == 4:
            year = first
            month = second
            day = third
        elif self._day_first == self._month_first and int(first) != int(second):
            raise CellError(f"in {quote_value(match[0])}, either number may be the month")
        else:
            year, month, day = (third, second, first) if self._day_first else (third, first, second)
        hours = int(hour or 0) % 12 + 12 * (am_pm.upper() == "PM") if am_pm else int(hour or 0)
        start = datetime(int(year) + 2000 * (len(year) <= 2), int(month), int(day), hours, int(minute or 0))
        return start + timedelta(seconds=float((seconds or "0").replace(",", ".")))
