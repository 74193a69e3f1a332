import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import gmdb.catalog.models.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "__first__"),
        ("catalog", "0001_initial"),
        ("runs", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="SourceFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(db_index=True, max_length=64, verbose_name="SHA-256")),
                (
                    "options",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="With other options, the same file is read anew."
                    ),
                ),
                ("name", gmdb.catalog.models.fields.NameField()),
                ("format", gmdb.catalog.models.fields.NameField()),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("queued", "queued"),
                            ("running", "running"),
                            ("waiting", "waiting"),
                            ("succeeded", "succeeded"),
                            ("failed", "failed"),
                            ("cancelled", "cancelled"),
                        ],
                        db_index=True,
                        default="queued",
                    ),
                ),
                (
                    "lane",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("uploads", "uploads"),
                            ("ordinary", "ordinary"),
                            ("bulk", "bulk"),
                        ],
                        default="ordinary",
                    ),
                ),
                ("error", models.TextField(blank=True)),
                ("progress", models.FloatField(default=0)),
                ("progress_message", gmdb.catalog.models.fields.NameField(blank=True)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                (
                    "working_on",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The record or file in hand."
                    ),
                ),
                (
                    "lost_on",
                    models.JSONField(
                        default=list, help_text="What was in hand each time a worker died."
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("started_at", models.DateTimeField(blank=True, null=True)),
                ("heartbeat_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                (
                    "files",
                    models.JSONField(help_text="The name of each file, and its name in storage."),
                ),
                ("options", models.JSONField(default=dict)),
                ("report", models.JSONField(default=list)),
                (
                    "asks_about_columns",
                    models.BooleanField(
                        default=False,
                        help_text="A table with unknown columns is held until a curator maps them.",
                    ),
                ),
                (
                    "change",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="uploads",
                        to="catalog.change",
                    ),
                ),
                ("runs", models.ManyToManyField(blank=True, related_name="uploads", to="runs.run")),
            ],
            options={
                "ordering": ["-pk"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("progress__isnull", True),
                            models.Q(("progress__gte", 0), ("progress__lte", 1)),
                            _connector="OR",
                        ),
                        name="upload_progress_in_range",
                        violation_error_message="progress must be between 0 and 1.",
                    )
                ],
            },
        ),
    ]
