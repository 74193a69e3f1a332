import os
import re
import shutil
import uuid
from contextlib import closing
from urllib.parse import urlsplit

import psycopg2
import pytest
import redis

from tests import services
from tests.installations import Installation


@pytest.fixture
def embedded(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("site") / "home")
    yield installation
    installation.stop()


@pytest.fixture
def on_services(tmp_path_factory):
    name = f"gmdb_test_{uuid.uuid4().hex}"
    try:
        broker = redis.from_url(services.REDIS_URL)
        broker.ping()
        server = psycopg2.connect(services.POSTGRES_URL)
    except (psycopg2.OperationalError, redis.RedisError) as error:
        services.missing(f"PostgreSQL and Redis are needed: {error}")
    server.autocommit = True
    with closing(server), server.cursor() as cursor:
        cursor.execute(f"CREATE DATABASE {name}")
        database_url = urlsplit(services.POSTGRES_URL)._replace(path=name).geturl()
        installation = Installation(
            tmp_path_factory.mktemp("site"),
            DATABASE_URL=database_url,
            REDIS_URL=services.REDIS_URL,
            GMDB_QUEUE=name,
        )
        yield installation
        installation.stop()
        cursor.execute(f"DROP DATABASE {name} WITH (FORCE)")
    for key in broker.scan_iter(f"*{name}*"):
        broker.delete(key)


@pytest.fixture
def page():
    """A Chromium page. The test fails on any console error or request to another host."""
    from playwright.sync_api import sync_playwright

    program = os.environ.get("GMDB_TEST_CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not program:
        services.missing("Chromium is not on the PATH; install it or set GMDB_TEST_CHROMIUM.")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        tab = browser.new_page(viewport={"width": 1280, "height": 900})
        tab.set_default_timeout(60_000)
        tab.on("pageerror", lambda error: problems.append(str(error)))
        tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
        tab.route(
            re.compile(r"^https?://(?!127\.0\.0\.1:)"),
            lambda route: (problems.append(route.request.url), route.abort()),
        )
        yield tab
        browser.close()
    assert not problems
