"""Tasks handed out to a kernel's threads as they fall free.

`prange` gives each thread a fixed part, so the slowest core or the hardest part sets the pace.
"""

from collections.abc import Sequence

from llvmlite import ir
from llvmlite.ir import IRBuilder
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from aifa.numerics.lanes import Lowering


@intrinsic
def take_task(typing: Context, counter: types.Type) -> Lowering:
    """Atomically add 1 to `counter`, an array of one int64, and return what it held before."""

    def generate(
        context: BaseContext,
        builder: IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        array = context.make_array(counter)(context, builder, arguments[0])
        return builder.atomic_rmw(
            "add", array.data, context.get_constant(types.int64, 1), "monotonic"
        )

    return types.int64(counter), generate
