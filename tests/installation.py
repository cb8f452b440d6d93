import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path


class Installation:
    """aifa in an environment of its own, which borrows the dependencies of this one."""

    def __init__(self, folder):
        self.folder = folder
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder / "venv"}))
        self.bundle = self.packages / "aifa/bundle"
        hidden = ("AIFA_", "NUMBA_", "XDG_", "MPL", "PYTHONPATH")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(hidden)}
        self.environment["HOME"] = str(folder / "home")

    def install(self, requirement):
        self.folder.mkdir(parents=True)
        # Nothing may be written to the home. A file in its place stops even root from doing so.
        (self.folder / "home").write_text("")
        subprocess.run(
            [sys.executable, "-m", "venv", "--without-pip", self.folder / "venv"], check=True
        )
        (self.packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
        self.call(self.folder, "python", "-m", "pip", "install", *options, requirement)
        return self

    def files(self):
        return {p for p in self.folder.rglob("*") if p.is_file() and p.suffix != ".pyc"}

    def start(self, folder, program, *arguments, **options):
        command = [self.folder / "venv/bin" / program, *map(str, arguments)]
        options = {
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "env": self.environment,
        } | options
        return subprocess.Popen(command, cwd=folder, text=True, **options)

    def call(self, *arguments, status=0, **options):
        with self.start(*arguments, **options) as process:
            output = process.communicate()[0]
        assert process.returncode == status, output[-4000:]
        return subprocess.CompletedProcess(process.args, status, output)

    def run(self, folder, *arguments, **options):
        return self.call(folder, "aifa", "run", "--scale", "smoke", *arguments, **options)

    def snakemake(self, folder, *arguments, **options):
        """Plain Snakemake, at the smoke scale."""
        options.setdefault("env", self.environment | {"XDG_CACHE_HOME": str(folder / ".cache")})
        flags = "--snakefile", self.bundle / "Snakefile", "--cores", 2
        flags += "--configfile", self.bundle / "config/smoke.yaml"
        return self.call(folder, "python", "-m", "snakemake", *arguments, *flags, **options)

    def planned(self, folder, *arguments, **options):
        return jobs_in(self.run(folder, *arguments, "--dry-run", **options).stdout)


def jobs_in(output):
    """How many jobs of each rule a run would start, without those that only sum up."""
    jobs = dict(re.findall(r"^(\w+_\w+) +(\d+)$", output, re.M))
    return {rule: int(count) for rule, count in jobs.items() if rule != "report_page"}


def tables_in(folder):
    results = folder / "results/smoke"
    return {
        path.name: path.read_bytes() for path in [*results.glob("tables/*"), results / "claims.csv"]
    }
