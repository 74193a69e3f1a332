from django.apps import apps

from gmdb.celery import app
from gmdb.runs import jobs


@app.task(name="gmdb.run_job")
def run_job(model_label: str, pk: int) -> None:
    if job := apps.get_model(model_label)._default_manager.filter(pk=pk).first():
        jobs.run_now(job)
        for follow_up in job.follow_ups():
            jobs.enqueue(follow_up)


@app.task(name="gmdb.recover_jobs")
def recover_jobs() -> None:
    jobs.recover()
