"""Tries a prediction at once, without storing a run."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from analysis.errors import AnalysisError
from gmdb.catalog.filters import SelectionError, clean_selection
from gmdb.methods import named_models, predict
from gmdb.runs.parameters import parameter_form
from gmdb.runs.results import plain


def scenario(request: HttpRequest) -> HttpResponse:
    names = named_models.model_names()
    form = parameter_form(
        predict.ANALYSIS,
        predict.ANALYSIS.defaults() | {"model": predict.default_model()} | request.GET.dict(),
    )
    form.fields["model"] = forms.ChoiceField(
        choices=[(name, name) for name in names], label="Model"
    )
    form.fields["station"] = forms.CharField(required=False, label="Station, as NET.STA (regional)")
    for name in form.fields.keys() - {"model", "station"}:
        form.fields[name].label, form.fields[name].help_text = form.fields[name].help_text, ""
    context: dict[str, object] = {"form": form}
    if form.is_valid():
        station = form.cleaned_data.pop("station")
        parameters = predict.Parameters(**form.cleaned_data)
        try:
            inputs = predict.gather(clean_selection({"station": station}), parameters)
            result = plain(predict.scenario(parameters, inputs))
        except (AnalysisError, SelectionError) as error:
            context["problem"] = str(error)
        else:
            context |= result | {
                "facts": [fact for fact in result["summary"] if fact["label"]],
                "model_run_id": inputs[0].depends_on_run_id,
            }
    return render(request, "scenario.html", context)
