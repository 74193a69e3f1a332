from django.contrib import admin

from gmdb.catalog.admin import ReadOnly
from gmdb.runs.models import Run, Schedule, Tick


@admin.register(Run)
class RunAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ["id", "analysis", "scope", "state", "headline", "created_by", "created_at"]
    list_filter = ["analysis", "state"]
    list_select_related = ["created_by"]
    exclude = ["tables", "figures"]


@admin.register(Schedule)
class ScheduleAdmin(admin.ModelAdmin):
    list_display = ["name", "action", "when", "is_enabled", "next_at"]
    raw_id_fields = ["run"]


@admin.register(Tick)
class TickAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ["id", "schedule", "state", "error", "created_at", "finished_at"]
    list_filter = ["schedule", "state"]
    list_select_related = ["schedule"]
