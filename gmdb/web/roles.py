"""Who may do what. Anyone may read."""

from django.contrib.auth.models import Group, Permission


def curators() -> Group:
    """The group that may upload, edit the catalog and start runs, with today's permissions."""
    group, _ = Group.objects.get_or_create(name="Curators")
    group.permissions.add(
        *Permission.objects.filter(content_type__app_label__in=["catalog", "ingest", "runs"])
    )
    return group
