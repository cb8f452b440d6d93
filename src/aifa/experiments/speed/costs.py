"""What the timing jobs are expected to use."""

from pathlib import Path

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def measure(job: Job, settings: Config) -> Cost:
    seconds = {"library": 30, "topics": 300 + 25 * settings["seconds"]}
    seconds["nuts"] = 300 + len(settings["data"]) * settings["draws"]
    part = Path(job.name).name.partition(".")[0]
    return Cost(2500, seconds.get(part, 400 + settings["iterations"] / 200))
