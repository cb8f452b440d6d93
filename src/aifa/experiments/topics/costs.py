"""What the topic jobs are expected to use."""

from pathlib import Path

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job

# A counted article has about 150 distinct words, at 8 bytes each.
_ARTICLE_MEGABYTES = 1.2e-3
# A corpus that is still to be fetched is taken to be as large as the published run's.
_USUAL_BYTES = 25e6


def count(job: Job, settings: Config) -> Cost:
    documents = job.settings["training_documents"] + job.settings["test_documents"]
    return Cost(400 + documents / 200, 5 + documents * 5e-4, documents * _ARTICLE_MEGABYTES)


def join(job: Job, settings: Config) -> Cost:
    documents = min(settings["training_documents"], 6_500_000)
    return Cost(500 + documents**0.5, 10 + documents * 1e-4, documents * _ARTICLE_MEGABYTES)


def prepare(job: Job, settings: Config) -> Cost:
    path = Path(job.inputs["sources"][0])
    size = sum(f.stat().st_size for f in [path, *path.rglob("*")] if f.is_file()) or _USUAL_BYTES
    return Cost(700 + min(1800, size / 2e5), 5 + size * 1e-6, 4 * size / 1e6)


def fit(job: Job, settings: Config) -> Cost:
    atoms, trials = job.settings["atoms"], len(job.settings["trials"])
    visits = job.settings["batches"] * settings["batch_size"] + 20 * settings["test_documents"]
    held = max(settings["words"], 8000) * atoms * (60 + 12 * trials) / 2**20
    stored = 0.1 + bool(job.settings["keep_after"]) * trials * settings["words"] * atoms * 4e-6
    each = (150 + atoms) * (1.1e-6 if job.settings["device"] else 5e-7)
    return Cost(700 + held, 5 + trials * visits * each, stored)
