"""What the jobs ask of a cluster, against what the published run used."""

import pytest
from forgery import examine
from helpers import ROOT

from aifa.experiments.catalogue import EXPERIMENTS
from aifa.harness import requests
from aifa.harness.config import load_config
from aifa.harness.provenance import KEYED, without_key
from aifa.harness.study import Study


@pytest.fixture(scope="module")
def measured():
    """Today's jobs for the published config, each with what it used when it was published."""
    exam = examine(ROOT / "results/reference")
    used = {without_key(name): usage for name, usage in exam.manifest["timings"]["steps"].items()}
    jobs = (job for job in exam.jobs if job.name.startswith(KEYED))
    return [(job, used[name]) for job in jobs if (name := without_key(job.name)) in used]


def test_no_published_job_would_pass_its_request(measured):
    assert len(measured) > 1000
    for job, used in measured:
        assert used["peak_mb"] <= requests.megabytes(job), job.name
        assert used["seconds"] <= 60 * requests.minutes(job, 1, group_minutes=0), job.name


def test_no_published_group_would_pass_its_request(measured):
    """A group has a core, asks for the sum of its jobs' times, and may hold any ten of them."""
    spare = {}
    for job, used in measured:
        if requests.is_short(job, 10):
            left = 60 * requests.minutes(job, 1, 10) - used["cpu_seconds"]
            spare.setdefault(job.call.function, []).append(left)
    assert all(sum(sorted(seconds)[:10]) > 0 for seconds in spare.values()), spare


def test_the_forecast_is_near_what_the_published_run_used(measured):
    forecast = sum(job.cost.seconds for job, _ in measured)
    assert 0.6 < forecast / sum(used["cpu_seconds"] for _, used in measured) < 1.6


def test_only_a_fit_on_a_gpu_asks_for_cudas_own_memory():
    def asking(**config):
        study = Study(load_config([], config), EXPERIMENTS, stored=())
        jobs = study.behind([job for one in study.experiments.values() for job in one.from_fits])
        return {
            j.name.split("/")[1] for j in jobs if requests.megabytes(j) > 1.5 * j.cost.megabytes + 1
        }

    assert asking() == set() and asking(device="cuda") == {"denoising", "topics"}
    assert asking(device="cuda", backend="torch") == {"denoising", "topics", "factors"}
