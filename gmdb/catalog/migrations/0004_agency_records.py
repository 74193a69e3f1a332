from django.db import migrations, models

from gmdb.catalog.models.fields import NameField

SEGMENT_FIELDS = {
    "flags": models.JSONField(
        blank=True, default=list, help_text="What reading the file found; processing reports it."
    ),
    "has_true_time": models.BooleanField(
        default=True, help_text="If not, travel times do not place the waves in the record."
    ),
    "sensor": NameField(blank=True, help_text="The agency's number for the sensor."),
    "sensor_elevation_m": models.FloatField(
        blank=True, help_text="Of a borehole sensor whose file gives no depth.", null=True
    ),
    "version": NameField(blank=True, help_text="An agency's format and processing level."),
}


class Migration(migrations.Migration):
    dependencies = [("catalog", "0003_flatfile_predictors")]

    operations = [
        migrations.AddField("segment", name, field) for name, field in SEGMENT_FIELDS.items()
    ]
