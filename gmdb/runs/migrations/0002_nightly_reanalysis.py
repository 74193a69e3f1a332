from typing import Any

from django.db import migrations


def add_schedule(apps: Any, schema_editor: Any) -> None:
    """The scheduler enters it in Celery beat when it starts."""
    apps.get_model("runs", "Schedule").objects.get_or_create(name="Nightly reanalysis")


class Migration(migrations.Migration):
    dependencies = [("runs", "0001_initial")]

    operations = [migrations.RunPython(add_schedule, migrations.RunPython.noop)]
