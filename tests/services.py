"""Where the tests find data and services, and what happens when one is missing."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
REFERENCE_DATA = Path(os.environ.get("GMDB_REFERENCE_DATA") or ROOT.parent / "shared" / "data")
POSTGRES_URL = os.environ.get("GMDB_TEST_POSTGRES_URL", "postgres://127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("GMDB_TEST_REDIS_URL", "redis://127.0.0.1:6379/15")


def missing(reason):
    """Skip on a developer's machine, but fail in CI, where a skip would hide a gap."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
