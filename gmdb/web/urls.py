from django.contrib.auth import views as auth_views
from django.urls import path
from django.views.generic import RedirectView

from gmdb.web.views import events, home, recordings, runs, scenarios, stations, uploads

urlpatterns = [
    path("", home.home, name="home"),
    path("favicon.ico", RedirectView.as_view(url="/static/gmdb/icon.svg")),
    path("login/", auth_views.LoginView.as_view(template_name="login.html"), name="login"),
    path("logout/", auth_views.LogoutView.as_view(), name="logout"),
    path("events/", events.EventList.as_view(), name="events"),
    path("events.csv", events.events_csv, name="events-csv"),
    path("events/<path:code>/", events.event, name="event"),
    path("mechanisms/<int:pk>/beachball.svg", events.beachball, name="beachball"),
    path("stations/", stations.StationList.as_view(), name="stations"),
    path("stations.csv", stations.stations_csv, name="stations-csv"),
    path("stations/<int:pk>/", stations.station, name="station"),
    path("recordings/", recordings.RecordingList.as_view(), name="recordings"),
    path("flatfile.csv", recordings.flatfile, name="flatfile"),
    path("recordings/<int:pk>/", recordings.recording, name="recording"),
    path("recordings/<int:pk>/traces.json", recordings.traces, name="traces"),
    path("analyses/", runs.analyses, name="analyses"),
    path("analyses/<slug:name>/", runs.launch, name="launch"),
    path("scenarios/", scenarios.scenario, name="scenarios"),
    path("runs/", runs.RunList.as_view(), name="runs"),
    path("runs/<int:pk>/", runs.run, name="run"),
    path("runs/<int:pk>/status.json", runs.status, name="run-status"),
    path("runs/<int:pk>/refresh/", runs.refresh, name="run-refresh"),
    path("runs/<int:pk>/result.json", runs.run_json, name="run-json"),
    path("runs/<int:pk>/tables/<slug:name>.csv", runs.table, name="run-table"),
    path("runs/<int:pk>/figures/<slug:name>.<slug:file_format>", runs.figure, name="run-figure"),
    path("runs/<int:pk>/files/<str:name>", runs.attachment, name="run-file"),
    path("upload/", uploads.upload, name="upload"),
    path("uploads/<int:pk>/", uploads.report, name="upload-report"),
    path("uploads/<int:pk>/status.json", uploads.status, name="upload-status"),
]
