"""Inserts many rows. Django's own way spends most of its time on values that need no care."""

from collections.abc import Callable
from typing import Any

from django.db import connections, models

_PLAIN: dict[type, Callable[[Any], Any]] = {
    models.FloatField: float,
    models.BooleanField: bool,
    models.TextField: str,
    models.ForeignKey: int,
}


def insert(rows: list[Any], database: str) -> None:
    """New rows of one model get their ids. Call it in a transaction."""
    connection, meta = connections[database], rows[0]._meta
    fields = [field for field in meta.concrete_fields if not field.primary_key]
    values = list(zip(*(_column(field, rows, connection) for field in fields), strict=True))
    names = ", ".join(connection.ops.quote_name(field.column) for field in fields)
    statement = f"INSERT INTO {meta.db_table} ({names}) VALUES"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            from psycopg2.extras import execute_values

            with connection.wrap_database_errors:
                found = execute_values(
                    cursor.cursor, f"{statement} %s RETURNING id", values, page_size=500, fetch=True
                )
            ids = [pk for (pk,) in found]
        else:  # SQLite has one writer, and so the ids follow one another
            cursor.executemany(f"{statement} ({', '.join(['%s'] * len(fields))})", values)
            cursor.execute("SELECT last_insert_rowid()")
            after = cursor.fetchone()[0] + 1
            ids = list(range(after - len(rows), after))
    for row, pk in zip(rows, ids, strict=True):
        row.pk, row._state.adding, row._state.db = pk, False, database


def _column(field: Any, rows: list[Any], connection: Any) -> list[Any]:
    for kind, convert in _PLAIN.items():
        if isinstance(field, kind):
            return [
                None if (v := getattr(row, field.attname)) is None else convert(v) for row in rows
            ]
    found = (field.pre_save(row, True) for row in rows)
    return [None if value is None else field.get_db_prep_save(value, connection) for value in found]
