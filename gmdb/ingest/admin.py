from django.contrib import admin

from gmdb.catalog.admin import ReadOnly
from gmdb.ingest.models import SourceFile, Upload


@admin.register(SourceFile)
class SourceFileAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ["name", "format", "options", "created_at"]
    list_filter = ["format"]
    search_fields = ["name", "sha256"]


@admin.register(Upload)
class UploadAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ["id", "state", "created_by", "created_at"]
    list_filter = ["state"]
    list_select_related = ["created_by"]
