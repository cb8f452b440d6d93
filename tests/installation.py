import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path


class Programs:
    """The programs of one environment. With `toy`, they run the Snakefile of the working folder."""

    def __init__(self, tools, bundle, environment, toy=False):
        self.tools, self.bundle, self.environment, self.toy = tools, bundle, environment, toy

    def start(self, folder, program, *arguments, **options):
        command = [self.tools / program, *map(str, arguments)]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        options = {"env": self.environment, **streams} | options
        return subprocess.Popen(command, cwd=folder, text=True, **options)

    def call(self, *arguments, status=0, **options):
        with self.start(*arguments, **options) as process:
            output = process.communicate()[0]
        assert process.returncode == status, output[-4000:]
        return output

    def command(self, *arguments):
        return (
            "aifa",
            "run",
            *arguments,
            *(("-s", "Snakefile") if self.toy else ("--scale", "smoke")),
        )

    def run(self, folder, *arguments, **options):
        return self.call(folder, *self.command(*arguments), **options)

    def snakemake(self, folder, *arguments, **options):
        options.setdefault("env", self.environment | {"XDG_CACHE_HOME": str(folder / ".snakemake")})
        place, config = (folder, "aifa.yaml") if self.toy else (self.bundle, "config/smoke.yaml")
        flags = "--snakefile", place / "Snakefile", "--cores", 2, "--configfile", place / config
        return self.call(folder, "python", "-m", "snakemake", *arguments, *flags, **options)

    def planned(self, folder, *arguments, **options):
        return jobs_in(self.run(folder, *arguments, "--dry-run", **options))


class Installation(Programs):
    """aifa in an environment of its own, which borrows the dependencies of this one."""

    def __init__(self, folder):
        self.folder = folder
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder / "venv"}))
        hidden = ("AIFA_", "NUMBA_", "XDG_", "MPL", "PYTHONPATH")
        environment = {k: v for k, v in os.environ.items() if not k.startswith(hidden)}
        environment["HOME"] = str(folder / "home")
        super().__init__(folder / "venv/bin", self.packages / "aifa/bundle", environment)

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


def jobs_in(output):
    """How many jobs of each rule a run would start, without those that gather all experiments."""
    jobs = dict(re.findall(r"^(\w+_\w+) +(\d+)$", output, re.M))
    return {r: int(n) for r, n in jobs.items() if r not in ("report_page", "claims_margins")}


def tables_in(folder, name="smoke"):
    return {path.name: path.read_bytes() for path in folder.glob(f"results/{name}/tables/*")}


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}
