"""What the jobs ask of a cluster, against what the published run used."""

import json

import pytest
from helpers import ROOT

from aifa.audit.provenance import first_output
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.harness import requests
from aifa.harness.config import load_config
from aifa.harness.locations import SCALES
from aifa.harness.study import Study


def jobs_of(config, stored=()):
    study = Study(config, EXPERIMENTS, stored=stored)
    return study.graph.jobs_behind([study.report_file])


@pytest.fixture(scope="module")
def paper():
    return jobs_of(load_config([SCALES["paper"]]))


@pytest.fixture(scope="module")
def measured():
    """Today's jobs for the published config, each with what it used when it was published."""
    manifest = json.loads((ROOT / "results/reference/manifest.json").read_text())
    used = manifest["timings"]["steps"]
    jobs = jobs_of(load_config([], manifest["config"]), manifest["files"])
    # The corpus is not in the repository, and its size decides what preparing it asks for.
    jobs = [job for job in jobs if job.rule.name != "topics_prepare"]
    return {job: used[name] for job in jobs if (name := first_output(job.step)) in used}


def test_the_paper_scale_needs_few_submissions_and_asks_for_little_more_than_it_uses(paper):
    forecast = requests.forecast(paper, 10, on_gpu=False)
    assert forecast.submissions < 300 < requests.forecast(paper, 0, on_gpu=False).submissions
    assert forecast.core_hours_asked < 3 * forecast.core_hours


def test_a_group_takes_about_ten_minutes(paper):
    submissions, minutes = requests.Submissions(10), {}
    for job in paper:
        if group := submissions.place(job).group:
            minutes[group] = minutes.get(group, 0) + requests.wall_seconds(job) / 60
    assert max(minutes.values()) < 13 and sorted(minutes.values())[len(minutes) // 2] > 7


@pytest.mark.slow
def test_no_published_job_would_pass_its_request(measured):
    alone = requests.Submissions(0)
    assert len(measured) > 300
    for job, used in measured.items():
        assert used["peak_mb"] <= requests.megabytes(job, on_gpu=False), job.outputs
        assert used["seconds"] <= 60 * alone.place(job).minutes, job.outputs


def test_the_forecast_is_near_what_the_published_run_used(measured):
    used = sum(usage["cpu_seconds"] for usage in measured.values()) / 3600
    assert 0.6 < requests.forecast(measured, 10, on_gpu=False).core_hours / used < 1.6


def test_only_a_fit_on_a_gpu_asks_for_cudas_own_memory(paper):
    more = {
        j.rule.name
        for j in paper
        if requests.megabytes(j, True) > requests.megabytes(j, False) + 2000
    }
    assert "factors_fit" in more and not more & {"estimation_fit", "factors_tabulate"}
