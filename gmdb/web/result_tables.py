"""A result's tables and galleries, as a page shows them."""

from typing import Any

from django.urls import reverse

from gmdb.runs.results import readable

MOST_ROWS = 2000
_DECIMALS = {
    **dict.fromkeys(("_log", "_ln", "_ae", "_te", "_de", "_av", "_tv", "_dv"), 2),
    **dict.fromkeys(
        ("vp_vs", "vp_vs_low", "vp_vs_high", "delay_s", "_low_s", "_high_s", "_index", "stability"),
        2,
    ),
    "_percent": 0,
    "mw": 2,
    "magnitude": 1,
    "score": 1,
    "_per_km": 5,
    "_km": 1,
    "_deg": 0,
}  # by the end of a column's key


def around_tables(galleries: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A few small figures come before the tables; many would push them out of sight."""
    small = [entry for entry in galleries.items() if len(entry[1]) <= 6]
    before = small if len(small) <= 3 else []
    return {
        "before": before,
        "after": [entry for entry in galleries.items() if entry not in before],
    }


def table_for_page(table: dict[str, Any]) -> dict[str, Any]:
    """A ``recording`` column is not shown: it makes the row's ``station`` a link."""
    rows = table["rows"][:MOST_ROWS]
    columns = [
        {
            "key": key,
            "heading": heading,
            "numeric": any(isinstance(row.get(key), int | float) for row in rows),
        }
        for key, heading in table["columns"]
        if key != "recording" and heading and any(row.get(key) not in (None, "") for row in rows)
    ]

    def cell(row: dict[str, Any], column: dict[str, Any]) -> dict[str, Any]:
        linked = column["key"] == "station" and row.get("recording")
        url = reverse("recording", args=[row["recording"]]) if linked else ""
        value = row.get(column["key"])
        decimals = next((n for unit, n in _DECIMALS.items() if column["key"].endswith(unit)), None)
        is_free = decimals is None or value is None or not table.get("quantities", True)
        text = readable(value) if is_free else f"{value:z.{decimals}f}"
        return {"value": value, "text": text, "numeric": column["numeric"], "url": url}

    shown = [[cell(row, column) for column in columns] for row in rows]
    return table | {"columns": columns, "rows": shown, "more": len(table["rows"]) - len(rows)}
