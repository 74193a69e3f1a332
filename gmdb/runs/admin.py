from django.contrib import admin

from gmdb.catalog.admin import ReadOnly
from gmdb.runs.models import Run


@admin.register(Run)
class RunAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ["id", "analysis", "scope", "state", "headline", "created_by", "created_at"]
    list_filter = ["analysis", "state"]
    list_select_related = ["created_by"]
    exclude = ["tables", "figures"]
