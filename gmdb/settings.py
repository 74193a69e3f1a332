"""Settings. Everything that an operator can change comes from the environment."""

from functools import cache
from pathlib import Path
from typing import Any

import environ
from django.utils.functional import lazy

from gmdb.home import stored_secret_key

env = environ.Env()
PACKAGE_DIR = Path(__file__).resolve().parent

GMDB_HOME = Path(env.str("GMDB_HOME", "") or "~/.gmdb").expanduser().resolve()
GMDB_TILE_URL = env.str("GMDB_TILE_URL", "")
GMDB_TILE_ATTRIBUTION = env.str("GMDB_TILE_ATTRIBUTION", "")

# Lazy, so that a command which needs no key writes no file.
SECRET_KEY = env.str("GMDB_SECRET_KEY", "") or lazy(cache(stored_secret_key), str)(GMDB_HOME)
DEBUG = env.bool("GMDB_DEBUG", False)
ALLOWED_HOSTS = env.list("GMDB_ALLOWED_HOSTS", default=["127.0.0.1", "localhost", "[::1]"])
CSRF_TRUSTED_ORIGINS = env.list("GMDB_TRUSTED_ORIGINS", default=[])

INSTALLED_APPS = [
    "gmdb.demo",
    "gmdb.web",
    "gmdb.methods",
    "gmdb.ingest",
    "gmdb.runs",
    "gmdb.catalog",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_celery_beat",
    "django_filters",
    "django_tables2",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "gmdb.urls"
WSGI_APPLICATION = "gmdb.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A checkout has the first folder, an installed wheel the second.
        "DIRS": [PACKAGE_DIR.parent / "templates", PACKAGE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES: dict[str, Any]
if env.str("DATABASE_URL", ""):
    DATABASES = {"default": env.db_url("DATABASE_URL")}
else:
    DATABASES = {
        "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": GMDB_HOME / "gmdb.sqlite3"}
    }
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL",
        # Writers wait their turn; a deferred transaction would fail on upgrading its lock.
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CELERY_BROKER_URL = env.str("REDIS_URL", "") or "filesystem://localhost"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {"socket_connect_timeout": 3}
if CELERY_BROKER_URL.startswith("filesystem:"):
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(GMDB_HOME / "queue"),
        "data_folder_out": str(GMDB_HOME / "queue"),
        "control_folder": str(GMDB_HOME / "queue-control"),
        "polling_interval": 0.2,
    }
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_PUBLISH_RETRY = False  # the scheduler sends again whatever stays queued
CELERY_TASK_DEFAULT_QUEUE = env.str("GMDB_QUEUE", "gmdb")
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULER = "django_celery_beat.schedulers:DatabaseScheduler"
CELERY_BEAT_MAX_LOOP_INTERVAL = 1  # seconds; it also bounds how long stopping takes
CELERY_BEAT_SCHEDULE = {"Recover lost jobs": {"task": "gmdb.recover_jobs", "schedule": 30.0}}

AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AXES_FAILURE_LIMIT = 10
AXES_COOLOFF_TIME = 0.25  # hours
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "home"

MEDIA_ROOT = GMDB_HOME / "files"
STORAGES = {
    # Files are named by their content, so writing one again is harmless.
    "default": {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {"allow_overwrite": True},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True  # no collectstatic step
DATA_UPLOAD_MAX_NUMBER_FILES = 2000

TIME_ZONE = "UTC"
USE_I18N = False
DJANGO_TABLES2_TEMPLATE = "parts/table.html"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": env.str("GMDB_LOG_LEVEL", "WARNING")},
    "loggers": {"waitress.queue": {"level": "ERROR"}},
}
