from django.apps import AppConfig


class IngestConfig(AppConfig):
    name = "gmdb.ingest"

    def ready(self) -> None:
        from gmdb.ingest.scheduled import fetch_new_events
        from gmdb.runs.models import Schedule
        from gmdb.runs.schedules import FIRST_STEPS

        FIRST_STEPS[Schedule.Action.FETCH] = fetch_new_events
