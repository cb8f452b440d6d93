"""A guide for models that call `pyro_log_sizes`."""

import math
from operator import attrgetter

import torch
from pyro.distributions import TorchDistribution
from pyro.infer.autoguide import AutoNormalMessenger
from pyro.infer.autoguide.utils import deep_setattr
from pyro.nn import PyroParam

from aifa.exceptions import InputError
from aifa.languages.pyro import posteriors, sites

_POSTERIORS = {
    sites.Scores: posteriors.TiltedScores,
    sites.Gaps: posteriors.TiltedGaps,
}
_DRAWS_FOR_MEDIAN = 101
# Pseudo-counts have far to go, so they move this much faster than the learning rate.
_PACE = 3


class SizeGuide(AutoNormalMessenger):
    def _learnt(self, name: str, start: torch.Tensor) -> torch.Tensor:
        try:
            attrgetter(name)(self)
        except AttributeError:
            deep_setattr(self, name, PyroParam(start, event_dim=start.dim()))
        return attrgetter(name)(self).double()

    def get_posterior(
        self, name: str, prior: TorchDistribution
    ) -> TorchDistribution | torch.Tensor:
        site = getattr(prior, "base_dist", prior)
        if not isinstance(site, sites.Site):
            return super().get_posterior(name, prior)
        if site.formula and site.formula.is_normalised:
            raise InputError(
                f"pyro_guide refuses the mixture weights at the site {name!r}: a guide settles on "
                "one arrangement of the clusters, and so gets their number and the concentration "
                "wrong; fit the model by NUTS"
            )
        if type(site) not in _POSTERIORS:
            raise InputError(
                f"pyro_guide has no posterior for the {type(site.approximation).__name__} at the "
                f"site {name!r}; fit it by NUTS"
            )
        if prior.batch_shape:
            raise InputError(
                f"pyro_guide needs the site {name!r} outside every plate, with single numbers as "
                "its process's parameters; for several particles, set vectorize_particles=False"
            )
        atoms = site.atoms

        def pseudo_counts(kind: str) -> torch.Tensor:
            # A count of 1/K already moves an unused atom, so steps are that fine near 0, which
            # they can reach, and proportional far from it. Each atom starts with a count of 1.
            start = site.like.new_full([atoms], math.asinh(atoms) / _PACE)
            return (_PACE * self._learnt(f"{kind}.{name}", start)).sinh().abs() / atoms

        counts = pseudo_counts("counts")
        if type(site) is sites.Gaps:
            exposures = pseudo_counts("exposures")
        else:
            # An unused atom seldom meets the data, so the atoms learn their exposure together.
            shared = self._learnt(f"shared_exposures.{name}", site.like.new_tensor(math.log(30)))
            own = self._learnt(f"exposures.{name}", site.like.new_zeros(atoms))
            exposures = (shared + own).exp()
        posterior = _POSTERIORS[type(site)](site, counts, exposures)
        if self._computing_median:
            return posterior.sample([_DRAWS_FOR_MEDIAN]).median(0).values
        return posterior
