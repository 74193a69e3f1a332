import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import gmdb.catalog.models.fields
import gmdb.runs.models.schedules


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "__first__"),
        ("catalog", "0001_initial"),
        ("django_celery_beat", "0019_alter_periodictasks_options"),
    ]

    operations = [
        migrations.CreateModel(
            name="Run",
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
                ("analysis", gmdb.catalog.models.fields.NameField(db_index=True)),
                ("version", models.PositiveIntegerField()),
                ("parameters", models.JSONField()),
                ("selection", models.JSONField()),
                ("seed", models.BigIntegerField(default=0)),
                (
                    "signature",
                    models.CharField(
                        db_index=True,
                        help_text="Equal for runs that ask the same question.",
                        max_length=64,
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="supersedes",
                        to="runs.run",
                    ),
                ),
                (
                    "triggered_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="triggered",
                        to="runs.run",
                    ),
                ),
                (
                    "refreshed_by",
                    models.ForeignKey(
                        blank=True,
                        help_text="The run that was started to bring this one up to date.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="refreshes",
                        to="runs.run",
                    ),
                ),
                (
                    "decisions",
                    models.JSONField(default=dict, help_text="What `gather` chose from the whole."),
                ),
                (
                    "read_at",
                    models.JSONField(
                        default=dict, help_text="The last moment that it agreed with."
                    ),
                ),
                (
                    "stale_reasons",
                    models.JSONField(default=list, help_text="As last checked; empty if none."),
                ),
                (
                    "embargo_until",
                    models.DateField(
                        blank=True,
                        db_index=True,
                        help_text="That of a recording it read, since deleted.",
                        null=True,
                    ),
                ),
                ("software", models.JSONField(default=dict)),
                ("log", models.TextField(blank=True)),
                ("headline", gmdb.catalog.models.fields.NameField(blank=True)),
                ("summary", models.JSONField(default=list)),
                ("notes", models.JSONField(default=list)),
                ("tables", models.JSONField(default=list)),
                ("figures", models.JSONField(default=list)),
                ("layers", models.JSONField(default=list)),
                ("attachments", models.JSONField(default=list)),
                (
                    "product",
                    models.JSONField(
                        default=dict, help_text="What other analyses and pages read of it."
                    ),
                ),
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
                        name="run_progress_in_range",
                        violation_error_message="progress must be between 0 and 1.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Sweep",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("moment", models.JSONField(default=dict)),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="SavedSelection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="selections",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("name", gmdb.catalog.models.fields.NameField()),
                ("selection", models.JSONField()),
            ],
            options={
                "ordering": ["name"],
                "constraints": [
                    models.UniqueConstraint(fields=("owner", "name"), name="one_selection_a_name")
                ],
            },
        ),
        migrations.CreateModel(
            name="RunInput",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="inputs",
                        to="runs.run",
                    ),
                ),
                ("key", gmdb.catalog.models.fields.NameField()),
                ("label", gmdb.catalog.models.fields.NameField()),
                (
                    "event",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="run_inputs",
                        to="catalog.event",
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="run_inputs",
                        to="catalog.recording",
                    ),
                ),
                (
                    "depends_on",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="dependent_inputs",
                        to="runs.run",
                    ),
                ),
                (
                    "fingerprint",
                    models.JSONField(help_text="A digest for each aspect that was read."),
                ),
                (
                    "left_out",
                    models.TextField(blank=True, help_text="The reason; empty if it was used."),
                ),
            ],
            options={
                "ordering": ["pk"],
                "constraints": [
                    models.UniqueConstraint(fields=("run", "key"), name="one_input_a_key")
                ],
            },
        ),
        migrations.CreateModel(
            name="Part",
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
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="parts",
                        to="runs.run",
                    ),
                ),
                ("recording_ids", models.JSONField()),
                (
                    "outcomes",
                    models.JSONField(
                        default=dict, help_text="By the digest of each group's inputs."
                    ),
                ),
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
                        name="part_progress_in_range",
                        violation_error_message="progress must be between 0 and 1.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Schedule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", gmdb.catalog.models.fields.NameField(unique=True)),
                (
                    "action",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("reanalyze", "recompute what is out of date"),
                            ("repeat", "keep one analysis up to date"),
                            ("fetch", "fetch new events, and carry them through"),
                        ],
                        default="reanalyze",
                    ),
                ),
                (
                    "when",
                    gmdb.catalog.models.fields.NameField(
                        default="30 2 * * *",
                        help_text="Such as 'every 2 hours', or cron in UTC.",
                        validators=[gmdb.runs.models.schedules.check_when],
                    ),
                ),
                ("is_enabled", models.BooleanField(default=True, verbose_name="enabled")),
                (
                    "mail_to",
                    gmdb.catalog.models.fields.NameField(
                        blank=True,
                        help_text="Addresses, parted by commas.",
                        verbose_name="mail failures to",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        blank=True,
                        help_text="The number of the run to repeat.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="runs.run",
                    ),
                ),
                (
                    "data_centre",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="One of those that the operator has set."
                    ),
                ),
                (
                    "waveform_centre",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="If another holds the stations."
                    ),
                ),
                (
                    "days_back",
                    models.FloatField(
                        default=3,
                        validators=[
                            django.core.validators.MinValueValidator(0.01),
                            django.core.validators.MaxValueValidator(40000),
                        ],
                    ),
                ),
                (
                    "min_magnitude",
                    models.FloatField(
                        default=4,
                        validators=[
                            django.core.validators.MinValueValidator(-2),
                            django.core.validators.MaxValueValidator(10),
                        ],
                    ),
                ),
                (
                    "area",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="South, north, west, east; empty for the whole Earth."
                    ),
                ),
                (
                    "radius_km",
                    models.FloatField(
                        default=100,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(20040),
                        ],
                        verbose_name="stations within, km",
                    ),
                ),
                ("networks", gmdb.catalog.models.fields.NameField(default="*")),
                ("channels", gmdb.catalog.models.fields.NameField(default="HN?,HH?,BH?")),
                (
                    "beat_task",
                    models.OneToOneField(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="django_celery_beat.periodictask",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Tick",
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
                    "schedule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="ticks",
                        to="runs.schedule",
                    ),
                ),
                (
                    "depth",
                    models.SmallIntegerField(
                        default=-1, help_text="The next; -1 is its action's own step."
                    ),
                ),
                ("notes", models.JSONField(default=list)),
                ("problems", models.JSONField(default=list)),
                (
                    "is_reported",
                    models.BooleanField(
                        default=False, help_text="Its failure was mailed, if wanted."
                    ),
                ),
                ("runs", models.ManyToManyField(blank=True, related_name="ticks", to="runs.run")),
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
                        name="tick_progress_in_range",
                        violation_error_message="progress must be between 0 and 1.",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("finished_at", None)),
                        fields=("schedule",),
                        name="one_tick_at_a_time",
                    ),
                ],
            },
        ),
    ]
