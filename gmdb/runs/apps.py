from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "gmdb.runs"

    def ready(self) -> None:
        from gmdb.runs import schedules  # noqa: F401
