"""Builds a form from an analysis's parameters; it checks the page and the command line alike."""

import dataclasses
import types
from typing import Any, Literal, get_args, get_origin, get_type_hints

from django import forms

from gmdb.catalog.filters import describe_errors
from gmdb.runs.registry import Analysis, LaunchError
from gmdb.runs.results import plain

_MOST_VALUES, _MOST_CHARACTERS = 1000, 20_000
_YES_NO = {
    "true": True,
    "yes": True,
    "1": True,
    "on": True,
    "false": False,
    "no": False,
    "0": False,
    "off": False,
}


class _SeveralField(forms.CharField):
    """Values parted by commas, each checked by ``item``."""

    def __init__(self, item: forms.Field, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.item = item

    def prepare_value(self, value: Any) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value

    def to_python(self, value: Any) -> Any:
        parts = [part.strip() for part in str(self.prepare_value(value) or "").split(",")]
        if len(parts) > _MOST_VALUES:
            raise forms.ValidationError(f"Give at most {_MOST_VALUES} values.")
        return [self.item.clean(part) for part in parts if part]


class _YesNoField(forms.ChoiceField):
    """Unlike a checkbox, it does not take a misspelt word for yes."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(choices=[("False", "no"), ("True", "yes")], **kwargs)

    def clean(self, value: Any) -> bool:
        if str(value).lower() not in _YES_NO:
            raise forms.ValidationError("Say true or false.")
        return _YES_NO[str(value).lower()]


def _form_field(kind: Any, bounds: dict[str, Any], **options: Any) -> forms.Field:
    if get_origin(kind) in (types.UnionType, tuple) or kind is str:
        options["required"] = False
    if get_origin(kind) is types.UnionType:
        return _form_field(get_args(kind)[0], bounds, **options)
    if get_origin(kind) is tuple:
        return _SeveralField(_form_field(get_args(kind)[0], bounds), **options)
    if get_origin(kind) is Literal:
        message = {"invalid_choice": f"'%(value)s' is not one of: {', '.join(get_args(kind))}."}
        return forms.ChoiceField(
            choices=[(v, v) for v in get_args(kind)], error_messages=message, **options
        )
    if kind is bool:
        return _YesNoField(**options)
    if kind is str:
        return forms.CharField(max_length=_MOST_CHARACTERS, **options)
    number = forms.IntegerField if kind is int else forms.FloatField
    return number(min_value=bounds.get("ge"), max_value=bounds.get("le"), **options)


def parameter_form(
    analysis: Analysis, data: Any = None, initial: dict[str, Any] | None = None
) -> forms.Form:
    form = forms.Form(data, initial=initial)
    kinds = get_type_hints(analysis.parameters)
    for field in declared_fields(analysis):
        form.fields[field.name] = _form_field(
            kinds[field.name],
            dict(field.metadata),
            label=field.name,
            help_text=field.metadata["description"],
            initial=field.default,
        )
    return form


def declared_fields(analysis: Analysis) -> list[dataclasses.Field]:
    """The analysis's own parameters first, then those it inherits."""
    order = [
        name for cls in analysis.parameters.__mro__ for name in vars(cls).get("__annotations__", {})
    ]
    return sorted(
        dataclasses.fields(analysis.parameters), key=lambda field: order.index(field.name)
    )


def describe_analysis(analysis: Analysis) -> dict[str, Any]:
    defaults = analysis.defaults()
    return {
        "name": analysis.name,
        "description": analysis.description,
        "events": analysis.event_count,
        "parameters": [
            {"name": field.name, "default": defaults[field.name], **field.metadata}
            for field in declared_fields(analysis)
        ],
    }


def clean_parameters(analysis: Analysis, given: dict[str, Any]) -> dict[str, Any]:
    """Every parameter's value, from the defaults and the values or text given."""
    defaults = analysis.defaults()
    if unknown := sorted(given.keys() - defaults.keys()):
        raise LaunchError(
            f"{analysis.name} has no parameter {', '.join(unknown)}. It has: {', '.join(defaults)}."
        )
    form = parameter_form(analysis, defaults | given)
    if not form.is_valid():
        raise LaunchError(describe_errors(form))
    try:
        return plain(analysis.build_parameters(form.cleaned_data))
    except ValueError as error:  # parameters that contradict one another
        raise LaunchError(str(error)) from error
