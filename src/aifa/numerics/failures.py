"""The refusals that depend on a parameter's value, which a sampler may simply have overshot."""

import sys

from aifa.exceptions import InputError


class OutOfRange(InputError):
    """Pyro's HMC and NUTS take this as a density of zero, and reject the step."""

    def __init__(self, *message: object) -> None:
        super().__init__(*message)
        # No sampler is running unless Pyro is loaded. It consults its handlers after the raise.
        if integrator := sys.modules.get("pyro.ops.integrator"):
            integrator.register_exception_handler(
                "aifa", lambda error: isinstance(error, OutOfRange), warn_on_overwrite=False
            )
