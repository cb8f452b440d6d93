from functools import cached_property

from aifa.harness.experiment import Experiment
from aifa.harness.grid import slug
from aifa.harness.plan import files_of


class Estimation(Experiment):
    name, source = "estimation", "points.txt"

    @cached_property
    def prepare(self):
        data = {"data": f"data/{self.name}/points.npz"}
        return self.job("steps:prepare", data, {"source": self.source})

    def fit(self, approximation, first, last):
        name = self.approximation(approximation)
        fits = {"fits": f"fits/{self.name}/{approximation}/trials-{first}-{last}.npz"}
        settings = {"approximation": name, "atoms": self.settings["atoms"]}
        settings |= self.trials(first, last)
        return self.job("steps:fit", fits, {"data": self.prepare.file}, settings, [name])

    @cached_property
    def fits(self):
        return files_of(self.at_each(self.fit, zip(map(slug, self.settings["approximations"]))))

    @cached_property
    def tabulate(self):
        tables = self.table_names("scores")
        return self.job("tables:tabulate", tables, {"fits": self.fits}, self.pick("trials"))

    @property
    def from_tables(self):
        return [self.claims] if self.has_claims else []


class Factors(Estimation):
    name, has_claims = "factors", False


KINDS = [Estimation, Factors]
