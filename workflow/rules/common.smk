# Paths, and the functions that give a rule its inputs, params and resources.
#
# Most of them take `jobs`: the part of an experiment's jobs.py that belongs to the rule. That is a
# method whose arguments are the rule's wildcards, or a single job if the rule has none.
#
# The wildcard `key` is a hash of a job's settings, seeds, inputs and code, so a change asks for a new
# file. Tables and figures keep their paths: `study.record` gives their record a new name when they
# are out of date, and their target asks for it. `one_at_a_time` makes a cluster's group run in turn.

import functools
import inspect
import os
import re
import shlex
import sys
from pathlib import Path

from aifa.harness import requests
from aifa.harness.command_line import file_flags, setting_flags
from aifa.harness.experiment import csv_files
from aifa.harness.locations import ROOT
from aifa.harness.provenance import KEY

RUN = study.folder
DATA, FITS, RECORDS, LOGS = (f"{RUN}/{part}" for part in ("data", "fits", "provenance", "logs"))
ENVIRONMENT = str(ROOT / "environment.yml")
NUMBERS = ("atoms", "chain", "first", "last", "observations", "side")

# The rules call `aifa-job`, which lies beside this Python, whether or not that is activated.
os.environ.update(PATH=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))


wildcard_constraints:
    **dict.fromkeys(NUMBERS, r"\d+"),
    **dict.fromkeys(["approximation", "case", "engine", "image", "kind", "prior", "start"], "[^/]+"),
    key=KEY,


@functools.cache
def _job(method, wildcards):
    values = {name: int(value) if name in NUMBERS else value for name, value in wildcards}
    return method(*(values[name] for name in inspect.signature(method).parameters))


def job_of(jobs, wildcards):
    return _job(jobs, tuple(wildcards.items())) if callable(jobs) else jobs


# Inputs. A fit's name says what made it, so no date may decide whether it runs: hence `ancient`.


def raw(paths):
    """Files from outside the run. One that ships with a package is in no storage."""
    if isinstance(paths, str):
        return ancient(local(paths) if Path(paths).is_absolute() else paths)
    return [raw(path) for path in paths]


def made_by(jobs, output=None):
    """The file that an earlier rule writes for the same wildcards."""

    def file(wildcards):
        job = job_of(jobs, wildcards)
        return ancient(job.outputs[output] if output else job.file)

    return file


def input_of(jobs, name):
    """An input that depends on the settings, such as the fits that a warm start continues."""
    return lambda wildcards: raw(job_of(jobs, wildcards).inputs[name])


def unless_outdated(job):
    """No file. It refuses an outdated result that is asked for by its path, and not by its target."""
    return lambda wildcards: study.refuse_if_outdated(job) or []


def results_of(*experiments):
    """A target's input: its tables, figures and verdicts, and the report."""
    return lambda wildcards: study.ask_for(experiments)


def results_asked_for(wildcards):
    return study.products(job for name in study.asked for job in study.jobs_of(name))


def verdicts_asked_for(wildcards):
    return study.claims(study.asked).inputs["decided"]


def absent(*paths):
    """A constraint on the name of a raw file. One that is there is the user's, and no output."""
    missing = (Path(path).name for path in paths if not Path(path).exists())
    return "|".join(map(re.escape, missing)) or "(?!)"


# Outputs. Snakemake's own report shows the first file of each pair.


def reported(first, second):
    name = Path(first).stem
    return [report(first, category=name.partition("_")[0], labels={"name": name}), second]


def table(name, folder="tables"):
    return reported(f"{RUN}/{folder}/{name}.csv", f"{RUN}/{folder}/{name}.tex")


def figure(name):
    return reported(f"{RUN}/figures/{name}.png", f"{RUN}/figures/{name}.pdf")


# Params: the flags of `aifa-job`.


def settings_of(jobs):
    return lambda wildcards: setting_flags(job_of(jobs, wildcards).call)


def download_of(experiment):
    return lambda wildcards, output: setting_flags(experiment.download(raw_path(output.file)).call)


def raw_path(path):
    """Without the folder that a storage plugin puts before it."""
    return path[path.rindex("data/raw/") :]


def files(wildcards, input, output, threads, resources):
    """The rule's named inputs and outputs, and what it was given to run with."""
    outputs = dict(output.items())
    flags = [file_flags("in", {name: paths for name, paths in input.items() if name != "guard"})]
    if record := outputs.pop("record", None):
        flags += [f"--record {shlex.quote(record)}", f"--threads {threads}"]
        flags += [f"--mem-mb {resources.get('mem_mb', 0)} --runtime {resources.get('runtime', 0)}"]
        flags += [f"--checkpoint-seconds {study.config['checkpoint_seconds']:g}"]
    return " ".join(filter(None, [flags[0], file_flags("out", outputs), *flags[1:]]))


def files_with_earlier_verdicts(wildcards, output, threads, resources):
    # A storage plugin puts its own folder before every path.
    before = output.claims.removesuffix(f"{RUN}/claims.csv")
    decided = [before + path for path in study.claims(study.shown).inputs["decided"]]
    return files(wildcards, {"decided": decided}, output, threads, resources)


def files_of_report(wildcards, input, output, threads, resources):
    """It finds the results by their records."""
    pages = {"template": input.template, "departures": input.departures}
    return files(wildcards, pages, output, threads, resources)


# Resources. They follow from the experiment's costs.py, and each retry doubles them.


def megabytes(jobs):
    return lambda wildcards, attempt: requests.megabytes(job_of(jobs, wildcards), attempt)


def minutes(jobs):
    def runtime(wildcards, threads, attempt):
        job = job_of(jobs, wildcards)
        return requests.minutes(job, threads, study.config["group_minutes"], attempt)

    return runtime


def gpu(wanted=True):
    """One GPU, if the config names a device."""
    if not wanted or study.config["device"] == "cpu":
        return {}
    gres, partition = study.config["gpu_gres"], study.config["gpu_partition"]
    return ({"gres": gres} if gres else {"gpu": 1}) | (
        {"slurm_partition": partition} if partition else {}
    )


def if_short(jobs, group, warm_group=None):
    """On a cluster, short jobs share a submission. The profile says how many.

    SLURM's plugin cannot run a group whose jobs wait for each other, so warm starts have their own.
    """

    def name(wildcards):
        if not requests.is_short(job := job_of(jobs, wildcards), study.config["group_minutes"]):
            return None
        return warm_group if warm_group and job.inputs["sources"] else group

    return name


def first_job_first():
    """A rule's first job compiles its kernels, which two jobs at once would both do."""
    first = {}
    return lambda wildcards: int(first.setdefault("job", tuple(wildcards)) == tuple(wildcards))
