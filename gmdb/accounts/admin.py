from django.contrib import admin

from gmdb.accounts.models import Token
from gmdb.catalog.admin import ReadOnly


@admin.register(Token)
class TokenAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ["name", "owner", "created_at", "used_at"]
