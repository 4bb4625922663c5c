"""Sessions in JSON: ACN-Data, OCPI records, or any list of objects."""

import json
from collections.abc import Iterator
from typing import Any

from chargerisk.errors import InputError
from chargerisk.logs.tables import Table

MOST_JSON_MB = 200


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield (
                prefix + key,
                "" if value is None else str(value).encode(errors="replace").decode(),
            )


def _records(content: Any) -> list[Any]:
    """The list of sessions: bare, under a key such as ``data`` or ``_items``, or a single one."""
    if isinstance(content, list):
        paged = content and all(
            isinstance(page, dict) and page.keys() & {"data", "_items"} for page in content
        )
        return [record for page in content for record in _records(page)] if paged else content
    if isinstance(content, dict):
        for key in "_items", "data", "cdrs", "sessions", "items", "records", "results":
            if isinstance(content.get(key), list | dict):
                return _records(content[key])
    return [content]


def json_table(name: str, text: str) -> Table:
    if len(text) > MOST_JSON_MB * 1_000_000:
        raise InputError(f"is past the limit of {MOST_JSON_MB} MB for JSON; split it")
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
        flat = [dict(_flat(r)) if isinstance(r, dict) else {"": str(r)} for r in _records(content)]
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error}); download it again") from None
    header = list(dict.fromkeys(key for record in flat for key in record))
    return Table(name, header, ([r.get(key, "") for key in header] for r in flat), 1)
