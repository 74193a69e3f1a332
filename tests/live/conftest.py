import os
import re
import shutil

import psycopg2
import pytest
import redis

from tests import services
from tests.installations import Installation, installed_on_services


@pytest.fixture
def embedded(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("site") / "home")
    yield installation
    installation.stop()


@pytest.fixture
def on_services(tmp_path_factory):
    try:
        redis.from_url(services.REDIS_URL).ping()
        psycopg2.connect(services.POSTGRES_URL).close()
    except (psycopg2.OperationalError, redis.RedisError) as error:
        services.missing(f"PostgreSQL and Redis are needed: {error}")
    with installed_on_services(tmp_path_factory.mktemp("site")) as installation:
        yield installation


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
