"""Lets `__in` take a list of any length. Most builds of SQLite allow only 32,766 parameters."""

import json
from typing import Any

from django.db.models.lookups import In

_MOST_PARAMETERS = 2000


def _as_sqlite(lookup: In, compiler: Any, connection: Any) -> tuple[str, Any]:
    sql, parameters = lookup.as_sql(compiler, connection)
    if len(parameters) <= _MOST_PARAMETERS or not lookup.rhs_is_direct_value():
        return sql, parameters
    column, _, places = sql.rpartition(" IN ")
    count = places.count("%s")
    listed = json.dumps(parameters[-count:])
    return f"{column} IN (SELECT value FROM json_each(%s))", (*parameters[:-count], listed)


In.as_sqlite = _as_sqlite  # type: ignore[attr-defined]
