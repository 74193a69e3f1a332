import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import gmdb.catalog.models.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "__first__"),
    ]

    operations = [
        migrations.CreateModel(
            name="Change",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "author",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The name, which outlives the account."
                    ),
                ),
                ("description", gmdb.catalog.models.fields.NameField()),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "reverts",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="reverted_by",
                        to="catalog.change",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", gmdb.catalog.models.fields.NameField(unique=True, verbose_name="id")),
                ("code_is_generated", models.BooleanField(default=False, editable=False)),
                ("name", gmdb.catalog.models.fields.NameField(blank=True)),
                ("time", models.DateTimeField(blank=True, db_index=True, null=True)),
                (
                    "time_precision_s",
                    models.FloatField(
                        default=0,
                        help_text="The origin may be this much later: 60 for a minute, 86400 for a day.",
                    ),
                ),
                ("latitude", models.FloatField(blank=True, null=True)),
                ("longitude", models.FloatField(blank=True, null=True)),
                (
                    "depth_km",
                    models.FloatField(blank=True, help_text="Below sea level.", null=True),
                ),
                ("magnitude", models.FloatField(blank=True, db_index=True, null=True)),
                ("magnitude_type", gmdb.catalog.models.fields.NameField(blank=True)),
                ("agency", gmdb.catalog.models.fields.NameField(blank=True)),
                (
                    "authority",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (1, "a record's header or a table of motions"),
                            (2, "an event file or table"),
                            (3, "a curator's choice"),
                        ],
                        default=2,
                        help_text="A header never overrules a catalog, nor a catalog a curator.",
                        verbose_name="origin taken from",
                    ),
                ),
                (
                    "origin_code",
                    gmdb.catalog.models.fields.NameField(
                        blank=True,
                        editable=False,
                        help_text="The id under which the preferred origin came.",
                    ),
                ),
                ("sequence", gmdb.catalog.models.fields.NameField(blank=True, db_index=True)),
                ("region", gmdb.catalog.models.fields.NameField(blank=True, db_index=True)),
                ("event_type", gmdb.catalog.models.fields.NameField(blank=True)),
                (
                    "moment_n_m",
                    models.FloatField(blank=True, null=True, verbose_name="published moment, N m"),
                ),
                (
                    "stress_drop_mpa",
                    models.FloatField(
                        blank=True, null=True, verbose_name="published stress drop, MPa"
                    ),
                ),
                (
                    "corner_frequency_hz",
                    models.FloatField(
                        blank=True, null=True, verbose_name="published corner frequency, Hz"
                    ),
                ),
                (
                    "rupture_top_km",
                    models.FloatField(
                        blank=True, null=True, verbose_name="published top of rupture, km"
                    ),
                ),
                (
                    "rupture_width_km",
                    models.FloatField(
                        blank=True, null=True, verbose_name="published rupture width, km"
                    ),
                ),
                ("is_simulated", models.BooleanField(default=False)),
                ("updated_at", models.DateTimeField(auto_now=True)),
            ],
            options={
                "indexes": [
                    models.Index(
                        fields=["latitude", "longitude"], name="catalog_eve_latitud_9431d8_idx"
                    )
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("code", ""), _negated=True), name="event_has_code"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("latitude__isnull", True),
                            models.Q(("latitude__gte", -90), ("latitude__lte", 90)),
                            _connector="OR",
                        ),
                        name="event_latitude_in_range",
                        violation_error_message="latitude must be between -90 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("longitude__isnull", True),
                            models.Q(("longitude__gte", -180), ("longitude__lte", 180)),
                            _connector="OR",
                        ),
                        name="event_longitude_in_range",
                        violation_error_message="longitude must be between -180 and 180.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("latitude__isnull", False), ("longitude__isnull", False)),
                            models.Q(("latitude__isnull", True), ("longitude__isnull", True)),
                            _connector="OR",
                        ),
                        name="event_latitude_complete",
                        violation_error_message="Give all of latitude, longitude, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("depth_km__isnull", True),
                            models.Q(("depth_km__gte", -10), ("depth_km__lte", 800)),
                            _connector="OR",
                        ),
                        name="event_depth_km_in_range",
                        violation_error_message="depth_km must be between -10 and 800.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("magnitude__isnull", True),
                            models.Q(("magnitude__gte", -5), ("magnitude__lte", 10)),
                            _connector="OR",
                        ),
                        name="event_magnitude_in_range",
                        violation_error_message="magnitude must be between -5 and 10.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("time_precision_s__isnull", True),
                            ("time_precision_s__gte", 0),
                            _connector="OR",
                        ),
                        name="event_time_precision_s_in_range",
                        violation_error_message="time_precision_s must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("moment_n_m__isnull", True), ("moment_n_m__gte", 0), _connector="OR"
                        ),
                        name="event_moment_n_m_in_range",
                        violation_error_message="moment_n_m must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("stress_drop_mpa__isnull", True),
                            ("stress_drop_mpa__gte", 0),
                            _connector="OR",
                        ),
                        name="event_stress_drop_mpa_in_range",
                        violation_error_message="stress_drop_mpa must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("corner_frequency_hz__isnull", True),
                            ("corner_frequency_hz__gte", 0),
                            _connector="OR",
                        ),
                        name="event_corner_frequency_hz_in_range",
                        violation_error_message="corner_frequency_hz must be at least 0.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Network",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", gmdb.catalog.models.fields.NameField(unique=True)),
                ("name", gmdb.catalog.models.fields.NameField(blank=True)),
            ],
            options={
                "ordering": ["code"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("code", ""), _negated=True), name="network_has_code"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Waveform",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(max_length=64, unique=True, verbose_name="SHA-256")),
                ("file", models.FileField(max_length=200, upload_to="")),
                (
                    "name",
                    gmdb.catalog.models.fields.NameField(
                        help_text="Its name when it was first ingested."
                    ),
                ),
                ("format", gmdb.catalog.models.fields.NameField()),
                ("size_bytes", models.BigIntegerField()),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StressIndicator",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", gmdb.catalog.models.fields.NameField(unique=True, verbose_name="id")),
                ("latitude", models.FloatField()),
                ("longitude", models.FloatField()),
                ("azimuth_deg", models.FloatField()),
                (
                    "quality",
                    gmdb.catalog.models.fields.NameField(blank=True, help_text="A is the best."),
                ),
                ("regime", gmdb.catalog.models.fields.NameField(blank=True)),
                ("method", gmdb.catalog.models.fields.NameField(blank=True)),
                ("depth_km", models.FloatField(blank=True, null=True)),
            ],
            options={
                "indexes": [
                    models.Index(
                        fields=["latitude", "longitude"], name="catalog_str_latitud_169e3c_idx"
                    )
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("latitude__isnull", True),
                            models.Q(("latitude__gte", -90), ("latitude__lte", 90)),
                            _connector="OR",
                        ),
                        name="stressindicator_latitude_in_range",
                        violation_error_message="latitude must be between -90 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("longitude__isnull", True),
                            models.Q(("longitude__gte", -180), ("longitude__lte", 180)),
                            _connector="OR",
                        ),
                        name="stressindicator_longitude_in_range",
                        violation_error_message="longitude must be between -180 and 180.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("latitude__isnull", False), ("longitude__isnull", False)),
                            models.Q(("latitude__isnull", True), ("longitude__isnull", True)),
                            _connector="OR",
                        ),
                        name="stressindicator_latitude_complete",
                        violation_error_message="Give all of latitude, longitude, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("azimuth_deg__isnull", True),
                            models.Q(("azimuth_deg__gte", 0), ("azimuth_deg__lte", 180)),
                            _connector="OR",
                        ),
                        name="stressindicator_azimuth_deg_in_range",
                        violation_error_message="azimuth_deg must be between 0 and 180.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Edit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "change",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="edits",
                        to="catalog.change",
                    ),
                ),
                ("model", gmdb.catalog.models.fields.NameField()),
                (
                    "action",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("add", "added"),
                            ("change", "changed"),
                            ("delete", "deleted"),
                            ("link", "given samples"),
                            ("unlink", "parted from samples"),
                        ]
                    ),
                ),
                ("row_id", models.BigIntegerField()),
                ("last_row_id", models.BigIntegerField()),
                ("before", models.JSONField(default=dict)),
                ("after", models.JSONField(default=dict)),
                ("event_id", models.BigIntegerField(db_index=True, null=True)),
                ("station_id", models.BigIntegerField(db_index=True, null=True)),
            ],
            options={
                "ordering": ["pk"],
                "indexes": [
                    models.Index(
                        fields=["model", "last_row_id"], name="catalog_edi_model_41ff7b_idx"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="EventAlias",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="aliases",
                        to="catalog.event",
                    ),
                ),
                ("code", gmdb.catalog.models.fields.NameField(unique=True, verbose_name="id")),
            ],
            options={
                "verbose_name": "other id",
                "verbose_name_plural": "other ids",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("code", ""), _negated=True), name="eventalias_has_code"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Origin",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="origins",
                        to="catalog.event",
                    ),
                ),
                ("agency", gmdb.catalog.models.fields.NameField(blank=True)),
                ("time", models.DateTimeField(blank=True, null=True)),
                ("time_precision_s", models.FloatField(default=0)),
                ("latitude", models.FloatField(blank=True, null=True)),
                ("longitude", models.FloatField(blank=True, null=True)),
                ("depth_km", models.FloatField(blank=True, null=True)),
            ],
            options={
                "verbose_name": "reported origin",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("latitude__isnull", True),
                            models.Q(("latitude__gte", -90), ("latitude__lte", 90)),
                            _connector="OR",
                        ),
                        name="origin_latitude_in_range",
                        violation_error_message="latitude must be between -90 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("longitude__isnull", True),
                            models.Q(("longitude__gte", -180), ("longitude__lte", 180)),
                            _connector="OR",
                        ),
                        name="origin_longitude_in_range",
                        violation_error_message="longitude must be between -180 and 180.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("latitude__isnull", False), ("longitude__isnull", False)),
                            models.Q(("latitude__isnull", True), ("longitude__isnull", True)),
                            _connector="OR",
                        ),
                        name="origin_latitude_complete",
                        violation_error_message="Give all of latitude, longitude, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("depth_km__isnull", True),
                            models.Q(("depth_km__gte", -10), ("depth_km__lte", 800)),
                            _connector="OR",
                        ),
                        name="origin_depth_km_in_range",
                        violation_error_message="depth_km must be between -10 and 800.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Magnitude",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="magnitudes",
                        to="catalog.event",
                    ),
                ),
                ("value", models.FloatField()),
                ("type", gmdb.catalog.models.fields.NameField(blank=True)),
                ("agency", gmdb.catalog.models.fields.NameField(blank=True)),
            ],
            options={
                "verbose_name": "reported magnitude",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("value__isnull", True),
                            models.Q(("value__gte", -5), ("value__lte", 10)),
                            _connector="OR",
                        ),
                        name="magnitude_value_in_range",
                        violation_error_message="value must be between -5 and 10.",
                    ),
                    models.UniqueConstraint(
                        fields=("event", "value", "type", "agency"), name="one_magnitude"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Pick",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="picks",
                        to="catalog.event",
                    ),
                ),
                ("network_code", gmdb.catalog.models.fields.NameField(blank=True)),
                ("station_code", gmdb.catalog.models.fields.NameField()),
                ("phase", gmdb.catalog.models.fields.NameField(choices=[("P", "P"), ("S", "S")])),
                ("time", models.DateTimeField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("event", "station_code", "network_code", "phase"),
                        name="one_pick_a_phase",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="DistinctEvents",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalog.event",
                    ),
                ),
                (
                    "other",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalog.event",
                    ),
                ),
            ],
            options={
                "verbose_name": "distinct events",
                "verbose_name_plural": "distinct events",
            },
        ),
        migrations.CreateModel(
            name="FocalMechanism",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mechanisms",
                        to="catalog.event",
                    ),
                ),
                ("is_preferred", models.BooleanField(default=False)),
                ("source", gmdb.catalog.models.fields.NameField(blank=True)),
                (
                    "faulting_class",
                    gmdb.catalog.models.fields.NameField(
                        blank=True,
                        choices=[
                            ("reverse", "reverse"),
                            ("reverse-oblique", "reverse-oblique"),
                            ("strike-slip", "strike-slip"),
                            ("normal-oblique", "normal-oblique"),
                            ("normal", "normal"),
                        ],
                        db_index=True,
                        help_text="It follows from the rake where empty, and when the rake is edited.",
                    ),
                ),
                ("strike_deg", models.FloatField(blank=True, null=True)),
                ("dip_deg", models.FloatField(blank=True, null=True)),
                ("rake_deg", models.FloatField(blank=True, null=True)),
                ("auxiliary_strike_deg", models.FloatField(editable=False, null=True)),
                ("auxiliary_dip_deg", models.FloatField(editable=False, null=True)),
                ("auxiliary_rake_deg", models.FloatField(editable=False, null=True)),
                ("mrr_n_m", models.FloatField(blank=True, null=True, verbose_name="Mrr, N m")),
                ("mtt_n_m", models.FloatField(blank=True, null=True, verbose_name="Mθθ, N m")),
                ("mpp_n_m", models.FloatField(blank=True, null=True, verbose_name="Mφφ, N m")),
                ("mrt_n_m", models.FloatField(blank=True, null=True, verbose_name="Mrθ, N m")),
                ("mrp_n_m", models.FloatField(blank=True, null=True, verbose_name="Mrφ, N m")),
                ("mtp_n_m", models.FloatField(blank=True, null=True, verbose_name="Mθφ, N m")),
            ],
            options={
                "ordering": ["-is_preferred", "pk"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("strike_deg__isnull", True),
                            models.Q(("strike_deg__gte", 0), ("strike_deg__lte", 360)),
                            _connector="OR",
                        ),
                        name="focalmechanism_strike_deg_in_range",
                        violation_error_message="strike_deg must be between 0 and 360.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("dip_deg__isnull", True),
                            models.Q(("dip_deg__gte", 0), ("dip_deg__lte", 90)),
                            _connector="OR",
                        ),
                        name="focalmechanism_dip_deg_in_range",
                        violation_error_message="dip_deg must be between 0 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("rake_deg__isnull", True),
                            models.Q(("rake_deg__gte", -180), ("rake_deg__lte", 180)),
                            _connector="OR",
                        ),
                        name="focalmechanism_rake_deg_in_range",
                        violation_error_message="rake_deg must be between -180 and 180.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(
                                ("dip_deg__isnull", False),
                                ("rake_deg__isnull", False),
                                ("strike_deg__isnull", False),
                            ),
                            models.Q(
                                ("dip_deg__isnull", True),
                                ("rake_deg__isnull", True),
                                ("strike_deg__isnull", True),
                            ),
                            _connector="OR",
                        ),
                        name="focalmechanism_strike_deg_complete",
                        violation_error_message="Give all of strike_deg, dip_deg, rake_deg, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(
                                ("mpp_n_m__isnull", False),
                                ("mrp_n_m__isnull", False),
                                ("mrr_n_m__isnull", False),
                                ("mrt_n_m__isnull", False),
                                ("mtp_n_m__isnull", False),
                                ("mtt_n_m__isnull", False),
                            ),
                            models.Q(
                                ("mpp_n_m__isnull", True),
                                ("mrp_n_m__isnull", True),
                                ("mrr_n_m__isnull", True),
                                ("mrt_n_m__isnull", True),
                                ("mtp_n_m__isnull", True),
                                ("mtt_n_m__isnull", True),
                            ),
                            _connector="OR",
                        ),
                        name="focalmechanism_mrr_n_m_complete",
                        violation_error_message="Give all of mrr_n_m, mtt_n_m, mpp_n_m, mrt_n_m, mrp_n_m, mtp_n_m, or none.",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("is_preferred", True)),
                        fields=("event",),
                        name="one_preferred_mechanism",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Rupture",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rupture",
                        to="catalog.event",
                    ),
                ),
                (
                    "facets",
                    models.JSONField(
                        editable=False, help_text="Triangles of a plane, or pieces of a trace."
                    ),
                ),
                (
                    "outlines",
                    models.JSONField(
                        editable=False, help_text="The lines as they were given, for maps."
                    ),
                ),
                ("has_depths", models.BooleanField(editable=False)),
                ("source", gmdb.catalog.models.fields.NameField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name="Station",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "network",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="stations",
                        to="catalog.network",
                    ),
                ),
                ("code", gmdb.catalog.models.fields.NameField(db_index=True)),
                ("name", gmdb.catalog.models.fields.NameField(blank=True)),
                ("latitude", models.FloatField(blank=True, null=True)),
                ("longitude", models.FloatField(blank=True, null=True)),
                ("elevation_m", models.FloatField(blank=True, null=True)),
                (
                    "vs30_m_s",
                    models.FloatField(
                        blank=True, db_index=True, null=True, verbose_name="Vs30, m/s"
                    ),
                ),
                (
                    "vs30_basis",
                    gmdb.catalog.models.fields.NameField(
                        blank=True,
                        choices=[("measured", "measured"), ("inferred", "inferred")],
                        verbose_name="Vs30 is",
                    ),
                ),
                ("z1_m", models.FloatField(blank=True, null=True, verbose_name="Z1.0, m")),
                ("z2p5_m", models.FloatField(blank=True, null=True, verbose_name="Z2.5, m")),
                ("site_class", gmdb.catalog.models.fields.NameField(blank=True)),
                (
                    "structure",
                    gmdb.catalog.models.fields.NameField(
                        blank=True,
                        choices=[
                            ("free field", "free field"),
                            ("small building", "small building"),
                            ("large building", "large building"),
                            ("dam", "dam"),
                            ("bridge", "bridge"),
                            ("other", "other"),
                        ],
                    ),
                ),
                ("updated_at", models.DateTimeField(auto_now=True)),
            ],
            options={
                "indexes": [
                    models.Index(
                        fields=["latitude", "longitude"], name="catalog_sta_latitud_7a1fc5_idx"
                    )
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("code", ""), _negated=True), name="station_has_code"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("latitude__isnull", True),
                            models.Q(("latitude__gte", -90), ("latitude__lte", 90)),
                            _connector="OR",
                        ),
                        name="station_latitude_in_range",
                        violation_error_message="latitude must be between -90 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("longitude__isnull", True),
                            models.Q(("longitude__gte", -180), ("longitude__lte", 180)),
                            _connector="OR",
                        ),
                        name="station_longitude_in_range",
                        violation_error_message="longitude must be between -180 and 180.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("latitude__isnull", False), ("longitude__isnull", False)),
                            models.Q(("latitude__isnull", True), ("longitude__isnull", True)),
                            _connector="OR",
                        ),
                        name="station_latitude_complete",
                        violation_error_message="Give all of latitude, longitude, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("vs30_m_s__isnull", True),
                            models.Q(("vs30_m_s__gte", 10), ("vs30_m_s__lte", 6000)),
                            _connector="OR",
                        ),
                        name="station_vs30_m_s_in_range",
                        violation_error_message="vs30_m_s must be between 10 and 6000.",
                    ),
                    models.UniqueConstraint(fields=("network", "code"), name="one_station_a_code"),
                ],
            },
        ),
        migrations.CreateModel(
            name="Channel",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="channels",
                        to="catalog.station",
                    ),
                ),
                ("location", gmdb.catalog.models.fields.NameField(blank=True)),
                ("code", gmdb.catalog.models.fields.NameField()),
                ("start", models.DateTimeField(blank=True, null=True)),
                ("end", models.DateTimeField(blank=True, null=True)),
                (
                    "latitude",
                    models.FloatField(
                        blank=True, help_text="Only if away from the station.", null=True
                    ),
                ),
                ("longitude", models.FloatField(blank=True, null=True)),
                (
                    "depth_m",
                    models.FloatField(blank=True, help_text="Below the ground.", null=True),
                ),
                ("azimuth_deg", models.FloatField(blank=True, null=True)),
                ("dip_deg", models.FloatField(blank=True, help_text="-90 is up.", null=True)),
                (
                    "misorientation_deg",
                    models.FloatField(
                        default=0,
                        help_text="True azimuth less the stated one. It survives new metadata for this epoch.",
                    ),
                ),
                ("sample_rate_hz", models.FloatField(blank=True, null=True)),
                ("sensor", gmdb.catalog.models.fields.NameField(blank=True)),
                ("sensitivity", models.FloatField(editable=False, null=True)),
                (
                    "sensitivity_unit",
                    gmdb.catalog.models.fields.NameField(blank=True, editable=False),
                ),
                ("response_xml", models.TextField(blank=True, editable=False)),
                ("response_sha256", models.CharField(blank=True, editable=False, max_length=64)),
            ],
            options={
                "ordering": ["location", "code", "start", "pk"],
                "indexes": [
                    models.Index(
                        fields=["station", "location", "code"],
                        name="catalog_cha_station_96493d_idx",
                    )
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("latitude__isnull", True),
                            models.Q(("latitude__gte", -90), ("latitude__lte", 90)),
                            _connector="OR",
                        ),
                        name="channel_latitude_in_range",
                        violation_error_message="latitude must be between -90 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("longitude__isnull", True),
                            models.Q(("longitude__gte", -180), ("longitude__lte", 180)),
                            _connector="OR",
                        ),
                        name="channel_longitude_in_range",
                        violation_error_message="longitude must be between -180 and 180.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("latitude__isnull", False), ("longitude__isnull", False)),
                            models.Q(("latitude__isnull", True), ("longitude__isnull", True)),
                            _connector="OR",
                        ),
                        name="channel_latitude_complete",
                        violation_error_message="Give all of latitude, longitude, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("azimuth_deg__isnull", True),
                            models.Q(("azimuth_deg__gte", 0), ("azimuth_deg__lte", 360)),
                            _connector="OR",
                        ),
                        name="channel_azimuth_deg_in_range",
                        violation_error_message="azimuth_deg must be between 0 and 360.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("dip_deg__isnull", True),
                            models.Q(("dip_deg__gte", -90), ("dip_deg__lte", 90)),
                            _connector="OR",
                        ),
                        name="channel_dip_deg_in_range",
                        violation_error_message="dip_deg must be between -90 and 90.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("misorientation_deg__isnull", True),
                            models.Q(
                                ("misorientation_deg__gte", -360), ("misorientation_deg__lte", 360)
                            ),
                            _connector="OR",
                        ),
                        name="channel_misorientation_deg_in_range",
                        violation_error_message="misorientation_deg must be between -360 and 360.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("start", None),
                            ("end", None),
                            ("end__gte", models.F("start")),
                            _connector="OR",
                        ),
                        name="channel_ends_after_start",
                        violation_error_message="The epoch ends before it starts.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Segment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "waveform",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="segments",
                        to="catalog.waveform",
                    ),
                ),
                ("network_code", gmdb.catalog.models.fields.NameField(blank=True)),
                ("station_code", gmdb.catalog.models.fields.NameField(blank=True)),
                ("location", gmdb.catalog.models.fields.NameField(blank=True)),
                ("channel_code", gmdb.catalog.models.fields.NameField(blank=True)),
                ("start", models.DateTimeField(db_index=True, null=True)),
                ("end", models.DateTimeField(null=True)),
                ("dt_s", models.FloatField()),
                (
                    "unit",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="Empty for raw counts."
                    ),
                ),
                (
                    "azimuth_deg",
                    models.FloatField(
                        blank=True, help_text="Used where no channel epoch has one.", null=True
                    ),
                ),
                ("dip_deg", models.FloatField(blank=True, null=True)),
                (
                    "is_processed",
                    models.BooleanField(
                        default=False, help_text="If so, it is not filtered again."
                    ),
                ),
                (
                    "version",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="An agency's format and processing level."
                    ),
                ),
                (
                    "sensor",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The agency's number for the sensor."
                    ),
                ),
                (
                    "sensor_elevation_m",
                    models.FloatField(
                        blank=True,
                        help_text="Of a borehole sensor whose file gives no depth.",
                        null=True,
                    ),
                ),
                (
                    "has_true_time",
                    models.BooleanField(
                        default=True,
                        help_text="If not, travel times do not place the waves in the record.",
                    ),
                ),
                (
                    "flags",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="What reading the file found; processing reports it.",
                    ),
                ),
                ("highpass_hz", models.FloatField(blank=True, null=True)),
                ("lowpass_hz", models.FloatField(blank=True, null=True)),
                ("p_time", models.DateTimeField(blank=True, null=True)),
                ("s_time", models.DateTimeField(blank=True, null=True)),
                (
                    "station",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="segments",
                        to="catalog.station",
                    ),
                ),
                (
                    "header_event",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="catalog.event",
                    ),
                ),
                (
                    "named_event",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The id given at ingest, which overrules matching."
                    ),
                ),
                (
                    "embargo_until",
                    models.DateField(blank=True, help_text="Its recordings inherit it.", null=True),
                ),
                ("waiting_for", gmdb.catalog.models.fields.NameField(blank=True, db_index=True)),
            ],
            options={
                "ordering": ["pk"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("dt_s__isnull", True), ("dt_s__gte", 1e-09), _connector="OR"
                        ),
                        name="segment_dt_s_in_range",
                        violation_error_message="dt_s must be at least 1e-09.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("dip_deg__isnull", True),
                            models.Q(("dip_deg__gte", -90), ("dip_deg__lte", 90)),
                            _connector="OR",
                        ),
                        name="segment_dip_deg_in_range",
                        violation_error_message="dip_deg must be between -90 and 90.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Recording",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recordings",
                        to="catalog.event",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recordings",
                        to="catalog.station",
                    ),
                ),
                ("location", gmdb.catalog.models.fields.NameField(blank=True)),
                (
                    "instrument",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="SEED's band and instrument letters, such as HN."
                    ),
                ),
                ("sensor_depth_m", models.FloatField(editable=False, null=True)),
                (
                    "repi_km",
                    models.FloatField(
                        db_index=True, editable=False, null=True, verbose_name="Repi, km"
                    ),
                ),
                (
                    "rhyp_km",
                    models.FloatField(
                        db_index=True, editable=False, null=True, verbose_name="Rhyp, km"
                    ),
                ),
                (
                    "rjb_km",
                    models.FloatField(
                        db_index=True, editable=False, null=True, verbose_name="Rjb, km"
                    ),
                ),
                (
                    "rrup_km",
                    models.FloatField(
                        db_index=True, editable=False, null=True, verbose_name="Rrup, km"
                    ),
                ),
                ("azimuth_deg", models.FloatField(editable=False, null=True)),
                ("back_azimuth_deg", models.FloatField(editable=False, null=True)),
                ("rx_km", models.FloatField(editable=False, null=True, verbose_name="Rx, km")),
                ("ry0_km", models.FloatField(editable=False, null=True, verbose_name="Ry0, km")),
                (
                    "distance_basis",
                    gmdb.catalog.models.fields.NameField(
                        blank=True,
                        choices=[
                            ("plane", "to the fault plane"),
                            ("trace", "to the fault's trace, taken to reach the surface"),
                            ("point", "to the hypocentre, since no rupture is known"),
                            ("reported", "as reported"),
                        ],
                        editable=False,
                    ),
                ),
                (
                    "reported_geometry",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        help_text="Distances and azimuths as a table gave them.",
                    ),
                ),
                (
                    "reported_doubt",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="Why the source of a table flagged this row."
                    ),
                ),
                (
                    "p_time",
                    models.DateTimeField(
                        blank=True,
                        help_text="Overrules any file's pick.",
                        null=True,
                        verbose_name="P pick",
                    ),
                ),
                ("s_time", models.DateTimeField(blank=True, null=True, verbose_name="S pick")),
                (
                    "noise_start",
                    models.DateTimeField(
                        blank=True, help_text="Of the processed window.", null=True
                    ),
                ),
                ("signal_end", models.DateTimeField(blank=True, null=True)),
                (
                    "highpass_hz",
                    models.FloatField(
                        blank=True,
                        help_text="Overrules the automatic corner.",
                        null=True,
                        verbose_name="high-pass, Hz",
                    ),
                ),
                (
                    "lowpass_hz",
                    models.FloatField(blank=True, null=True, verbose_name="low-pass, Hz"),
                ),
                (
                    "preferred_form",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The version used, if it came in several."
                    ),
                ),
                (
                    "s_window_s",
                    models.FloatField(
                        blank=True,
                        help_text="Length of the direct S wave. With the S pick, it overrules the automatic window.",
                        null=True,
                        verbose_name="S window, s",
                    ),
                ),
                (
                    "sks_start",
                    models.DateTimeField(
                        blank=True,
                        help_text="Overrules the automatic window of splitting.",
                        null=True,
                        verbose_name="SKS from",
                    ),
                ),
                ("sks_end", models.DateTimeField(blank=True, null=True, verbose_name="SKS to")),
                (
                    "skks_start",
                    models.DateTimeField(blank=True, null=True, verbose_name="SKKS from"),
                ),
                ("skks_end", models.DateTimeField(blank=True, null=True, verbose_name="SKKS to")),
                (
                    "review",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("unreviewed", "unreviewed"),
                            ("accepted", "accepted"),
                            ("rejected", "rejected"),
                        ],
                        default="unreviewed",
                        help_text="Overrules the automatic checks.",
                    ),
                ),
                ("review_note", gmdb.catalog.models.fields.NameField(blank=True)),
                (
                    "embargo_until",
                    models.DateField(
                        blank=True, help_text="Only curators see it before this day.", null=True
                    ),
                ),
                (
                    "quality",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("passed", "passed"),
                            ("flagged", "flagged"),
                            ("rejected", "rejected"),
                            ("waiting", "waiting"),
                            ("pending", "pending"),
                            ("reported", "reported"),
                        ],
                        default="reported",
                        editable=False,
                    ),
                ),
                ("quality_note", models.TextField(blank=True, editable=False)),
                (
                    "stale_reason",
                    models.TextField(
                        blank=True,
                        editable=False,
                        help_text="Why its measures are out of date, as last checked.",
                    ),
                ),
                ("is_preferred", models.BooleanField(default=False, editable=False)),
                ("pga_m_s2", models.FloatField(editable=False, null=True)),
                ("pgv_m_s", models.FloatField(editable=False, null=True)),
                ("pgd_m", models.FloatField(editable=False, null=True)),
                ("arias_m_s", models.FloatField(editable=False, null=True)),
                ("cav_m_s", models.FloatField(editable=False, null=True)),
                ("d5_75_s", models.FloatField(editable=False, null=True)),
                ("d5_95_s", models.FloatField(editable=False, null=True)),
                ("psa_0p3_m_s2", models.FloatField(editable=False, null=True)),
                ("psa_1_m_s2", models.FloatField(editable=False, null=True)),
                ("psa_3_m_s2", models.FloatField(editable=False, null=True)),
                (
                    "segments",
                    models.ManyToManyField(
                        blank=True, related_name="recordings", to="catalog.segment"
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["quality"], name="catalog_rec_quality_c58c28_idx"),
                    models.Index(
                        condition=models.Q(("pga_m_s2__isnull", False)),
                        fields=["pga_m_s2"],
                        name="recording_pga_m_s2",
                    ),
                    models.Index(
                        condition=models.Q(("pgv_m_s__isnull", False)),
                        fields=["pgv_m_s"],
                        name="recording_pgv_m_s",
                    ),
                    models.Index(
                        condition=models.Q(("pgd_m__isnull", False)),
                        fields=["pgd_m"],
                        name="recording_pgd_m",
                    ),
                    models.Index(
                        condition=models.Q(("arias_m_s__isnull", False)),
                        fields=["arias_m_s"],
                        name="recording_arias_m_s",
                    ),
                    models.Index(
                        condition=models.Q(("cav_m_s__isnull", False)),
                        fields=["cav_m_s"],
                        name="recording_cav_m_s",
                    ),
                    models.Index(
                        condition=models.Q(("d5_75_s__isnull", False)),
                        fields=["d5_75_s"],
                        name="recording_d5_75_s",
                    ),
                    models.Index(
                        condition=models.Q(("d5_95_s__isnull", False)),
                        fields=["d5_95_s"],
                        name="recording_d5_95_s",
                    ),
                    models.Index(
                        condition=models.Q(("psa_0p3_m_s2__isnull", False)),
                        fields=["psa_0p3_m_s2"],
                        name="recording_psa_0p3_m_s2",
                    ),
                    models.Index(
                        condition=models.Q(("psa_1_m_s2__isnull", False)),
                        fields=["psa_1_m_s2"],
                        name="recording_psa_1_m_s2",
                    ),
                    models.Index(
                        condition=models.Q(("psa_3_m_s2__isnull", False)),
                        fields=["psa_3_m_s2"],
                        name="recording_psa_3_m_s2",
                    ),
                    models.Index(
                        condition=models.Q(("embargo_until__isnull", False)),
                        fields=["embargo_until"],
                        name="recording_embargo_until",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("event", "station", "location", "instrument"),
                        name="one_recording_an_instrument",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("is_preferred", True)),
                        fields=("event", "station"),
                        name="one_preferred_recording",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("repi_km__isnull", True), ("repi_km__gte", 0), _connector="OR"
                        ),
                        name="recording_repi_km_in_range",
                        violation_error_message="repi_km must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("rhyp_km__isnull", True), ("rhyp_km__gte", 0), _connector="OR"
                        ),
                        name="recording_rhyp_km_in_range",
                        violation_error_message="rhyp_km must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("rjb_km__isnull", True), ("rjb_km__gte", 0), _connector="OR"
                        ),
                        name="recording_rjb_km_in_range",
                        violation_error_message="rjb_km must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("rrup_km__isnull", True), ("rrup_km__gte", 0), _connector="OR"
                        ),
                        name="recording_rrup_km_in_range",
                        violation_error_message="rrup_km must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("s_window_s__isnull", True),
                            models.Q(("s_window_s__gte", 0.05), ("s_window_s__lte", 1000)),
                            _connector="OR",
                        ),
                        name="recording_s_window_s_in_range",
                        violation_error_message="s_window_s must be between 0.05 and 1000.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("sks_end__isnull", False), ("sks_start__isnull", False)),
                            models.Q(("sks_end__isnull", True), ("sks_start__isnull", True)),
                            _connector="OR",
                        ),
                        name="recording_sks_start_complete",
                        violation_error_message="Give all of sks_start, sks_end, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("sks_start", None),
                            ("sks_end__gt", models.F("sks_start")),
                            _connector="OR",
                        ),
                        name="recording_sks_end_after_start",
                        violation_error_message="sks_end must come after sks_start.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("skks_end__isnull", False), ("skks_start__isnull", False)),
                            models.Q(("skks_end__isnull", True), ("skks_start__isnull", True)),
                            _connector="OR",
                        ),
                        name="recording_skks_start_complete",
                        violation_error_message="Give all of skks_start, skks_end, or none.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("skks_start", None),
                            ("skks_end__gt", models.F("skks_start")),
                            _connector="OR",
                        ),
                        name="recording_skks_end_after_start",
                        violation_error_message="skks_end must come after skks_start.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("highpass_hz__isnull", True),
                            models.Q(("highpass_hz__gte", 0.001), ("highpass_hz__lte", 100)),
                            _connector="OR",
                        ),
                        name="recording_highpass_hz_in_range",
                        violation_error_message="highpass_hz must be between 0.001 and 100.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("lowpass_hz__isnull", True),
                            models.Q(("lowpass_hz__gte", 0.01), ("lowpass_hz__lte", 1000)),
                            _connector="OR",
                        ),
                        name="recording_lowpass_hz_in_range",
                        violation_error_message="lowpass_hz must be between 0.01 and 1000.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("highpass_hz", None),
                            ("lowpass_hz", None),
                            ("lowpass_hz__gt", models.F("highpass_hz")),
                            _connector="OR",
                        ),
                        name="recording_corners_in_order",
                        violation_error_message="The high-pass corner must be below the low-pass.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("azimuth_deg__isnull", True),
                            models.Q(("azimuth_deg__gte", 0), ("azimuth_deg__lte", 360)),
                            _connector="OR",
                        ),
                        name="recording_azimuth_deg_in_range",
                        violation_error_message="azimuth_deg must be between 0 and 360.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("back_azimuth_deg__isnull", True),
                            models.Q(("back_azimuth_deg__gte", 0), ("back_azimuth_deg__lte", 360)),
                            _connector="OR",
                        ),
                        name="recording_back_azimuth_deg_in_range",
                        violation_error_message="back_azimuth_deg must be between 0 and 360.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("p_time", None),
                            ("s_time", None),
                            ("s_time__gt", models.F("p_time")),
                            _connector="OR",
                        ),
                        name="recording_s_after_p",
                        violation_error_message="The S pick must come after the P pick.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Processing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="processings",
                        to="catalog.recording",
                    ),
                ),
                ("is_current", models.BooleanField(default=True)),
                (
                    "fingerprint",
                    models.CharField(
                        help_text="Of its inputs, parameters and version.", max_length=64
                    ),
                ),
                (
                    "quality",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("passed", "passed"),
                            ("flagged", "flagged"),
                            ("rejected", "rejected"),
                            ("waiting", "waiting"),
                            ("pending", "pending"),
                            ("reported", "reported"),
                        ]
                    ),
                ),
                ("flags", models.JSONField(default=list)),
                ("steps", models.JSONField(default=list)),
                (
                    "reference_time",
                    models.DateTimeField(
                        help_text="Times in the steps count from this.", null=True
                    ),
                ),
                ("windows", models.JSONField(null=True)),
                ("highpass_hz", models.FloatField(null=True)),
                ("lowpass_hz", models.FloatField(null=True)),
                ("traces", models.FileField(blank=True, max_length=200, upload_to="")),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_current", True)),
                        fields=("recording",),
                        name="one_current_processing",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="BandAmplitudes",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="band_amplitudes",
                        to="catalog.recording",
                    ),
                ),
                (
                    "provenance",
                    gmdb.catalog.models.fields.NameField(
                        choices=[("measured", "measured"), ("reported", "reported")]
                    ),
                ),
                (
                    "source",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The table that reported them."
                    ),
                ),
                ("is_current", models.BooleanField(default=True)),
                ("fingerprint", models.CharField(db_index=True, max_length=64)),
                ("components", models.JSONField(default=dict)),
                (
                    "problem",
                    models.TextField(blank=True, help_text="Why nothing could be measured."),
                ),
            ],
            options={
                "verbose_name_plural": "band amplitudes",
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_current", True), ("provenance", "reported")),
                        fields=("recording",),
                        name="one_current_amplitude_report",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("provenance", "measured")),
                        fields=("recording", "fingerprint"),
                        name="amplitudes_measured_once",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Measurement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="measurements",
                        to="catalog.recording",
                    ),
                ),
                (
                    "component",
                    gmdb.catalog.models.fields.NameField(
                        choices=[
                            ("rotd50", "RotD50"),
                            ("rotd00", "RotD00"),
                            ("rotd100", "RotD100"),
                            ("geomean", "Geometric mean"),
                            ("larger", "Larger horizontal"),
                            ("unspecified", "Horizontal, not stated"),
                            ("h1", "Horizontal 1"),
                            ("h2", "Horizontal 2"),
                            ("north", "North"),
                            ("east", "East"),
                            ("radial", "Radial"),
                            ("transverse", "Transverse"),
                            ("vertical", "Vertical"),
                        ]
                    ),
                ),
                (
                    "provenance",
                    gmdb.catalog.models.fields.NameField(
                        choices=[("measured", "measured"), ("reported", "reported")]
                    ),
                ),
                (
                    "processing",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="measurements",
                        to="catalog.processing",
                    ),
                ),
                (
                    "source",
                    gmdb.catalog.models.fields.NameField(
                        blank=True, help_text="The table that reported it."
                    ),
                ),
                ("is_current", models.BooleanField(default=True)),
                ("azimuth_deg", models.FloatField(blank=True, null=True)),
                ("pga_m_s2", models.FloatField(blank=True, null=True)),
                ("pgv_m_s", models.FloatField(blank=True, null=True)),
                ("pgd_m", models.FloatField(blank=True, null=True)),
                ("arias_m_s", models.FloatField(blank=True, null=True)),
                ("cav_m_s", models.FloatField(blank=True, null=True)),
                ("d5_75_s", models.FloatField(blank=True, null=True)),
                ("d5_95_s", models.FloatField(blank=True, null=True)),
                ("psa_0p3_m_s2", models.FloatField(blank=True, null=True)),
                ("psa_1_m_s2", models.FloatField(blank=True, null=True)),
                ("psa_3_m_s2", models.FloatField(blank=True, null=True)),
                ("shortest_usable_period_s", models.FloatField(blank=True, null=True)),
                ("longest_usable_period_s", models.FloatField(blank=True, null=True)),
                ("s_window_s", models.FloatField(blank=True, null=True)),
                ("arms_m_s2", models.FloatField(blank=True, null=True)),
                ("fmax_hz", models.FloatField(blank=True, null=True)),
                ("pulse_width_s", models.FloatField(blank=True, null=True)),
                ("pulse_area_m_s", models.FloatField(blank=True, null=True)),
                ("initial_slope_m_s2", models.FloatField(blank=True, null=True)),
                ("i_m2_s", models.FloatField(blank=True, null=True)),
                ("istar_m2_s", models.FloatField(blank=True, null=True)),
                ("theta_deg", models.FloatField(blank=True, null=True)),
                ("periods_s", gmdb.catalog.models.fields.ArrayField(editable=False, null=True)),
                ("dampings", models.JSONField(default=list, editable=False)),
                ("psa_m_s2", gmdb.catalog.models.fields.ArrayField(editable=False, null=True)),
                ("sa_m_s2", gmdb.catalog.models.fields.ArrayField(editable=False, null=True)),
                (
                    "frequencies_hz",
                    gmdb.catalog.models.fields.ArrayField(editable=False, null=True),
                ),
                ("fourier_m_s", gmdb.catalog.models.fields.ArrayField(editable=False, null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_current", True)),
                        fields=("recording", "component", "provenance"),
                        name="one_current_measurement",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("processing__isnull", False), ("provenance", "measured")),
                            models.Q(("processing", None), ("provenance", "reported")),
                            _connector="OR",
                        ),
                        name="measured_by_a_processing",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("pga_m_s2__isnull", True), ("pga_m_s2__gte", 0), _connector="OR"
                        ),
                        name="measurement_pga_m_s2_in_range",
                        violation_error_message="pga_m_s2 must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("pgv_m_s__isnull", True), ("pgv_m_s__gte", 0), _connector="OR"
                        ),
                        name="measurement_pgv_m_s_in_range",
                        violation_error_message="pgv_m_s must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("pgd_m__isnull", True), ("pgd_m__gte", 0), _connector="OR"
                        ),
                        name="measurement_pgd_m_in_range",
                        violation_error_message="pgd_m must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("arias_m_s__isnull", True), ("arias_m_s__gte", 0), _connector="OR"
                        ),
                        name="measurement_arias_m_s_in_range",
                        violation_error_message="arias_m_s must be at least 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("cav_m_s__isnull", True), ("cav_m_s__gte", 0), _connector="OR"
                        ),
                        name="measurement_cav_m_s_in_range",
                        violation_error_message="cav_m_s must be at least 0.",
                    ),
                ],
            },
        ),
    ]
