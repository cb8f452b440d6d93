"""Tasks handed out to a kernel's threads as they fall free.

`prange` gives each thread a fixed part, so the slowest core or the hardest part sets the pace.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def take_task(typing: Any, counter: Any) -> Any:
    """Atomically add 1 to `counter`, an array of one int64, and return what it held before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(counter)(context, builder, arguments[0])
        return builder.atomic_rmw(
            "add", array.data, context.get_constant(types.int64, 1), "monotonic"
        )

    return types.int64(counter), generate
