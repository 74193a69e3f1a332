import importlib
import pkgutil

from django.apps import AppConfig


class MethodsConfig(AppConfig):
    name = "gmdb.methods"

    def ready(self) -> None:
        for module in pkgutil.iter_modules([self.path]):
            if not module.name.endswith(("_results", "_figures")):
                importlib.import_module(f"{self.name}.{module.name}")
