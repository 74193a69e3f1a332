"""Who may do what. A role is a group, and its permissions follow from its name."""

from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import Group, Permission, User
from django.db.models import Q, QuerySet

# The permission that stands for each role in views and templates.
RESEARCHER, CURATOR = "runs.add_run", "catalog.change_recording"
_GROUPS = {"reader": "Readers", "researcher": "Researchers", "curator": "Curators"}
ROLES = tuple(_GROUPS)
_GRANTS = {
    "Researchers": Q(content_type__app_label="runs", codename="add_run"),
    "Curators": Q(content_type__app_label__in=["catalog", "ingest", "runs"]),
}


def give_role(user: User, role: str) -> None:
    """In place of any other. Only curators enter the admin."""
    user.is_staff = role == "curator" or user.is_superuser
    user.save()
    groups = {name: Group.objects.get_or_create(name=group)[0] for name, group in _GROUPS.items()}
    user.groups.remove(*groups.values())
    user.groups.add(groups[role])


class RoleBackend(ModelBackend):
    def _get_group_permissions(self, user: Any) -> QuerySet[Permission]:
        granted = (
            _GRANTS[name] for name in user.groups.values_list("name", flat=True) if name in _GRANTS
        )
        return Permission.objects.filter(Q(Q(group__user=user), *granted, _connector=Q.OR))
