from django.apps import AppConfig


class CatalogConfig(AppConfig):
    name = "gmdb.catalog"

    def ready(self) -> None:
        from gmdb.catalog import signals  # noqa: F401
