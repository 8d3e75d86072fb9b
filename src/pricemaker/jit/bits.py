"""Integers in kernels: casts, and the set bits of a word that is not zero.

An `unsigned` index needs no test for a negative number. A `signed` constant shares its callee's
code with other arguments.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic


def _lowest_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


def _highest_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.xor(builder.ctlz(arguments[0], cgutils.true_bit), arguments[0].type(63))

    return types.int64(types.int64), generate


if TYPE_CHECKING:

    def signed(number: int) -> int: ...
    def unsigned(number: int) -> int: ...
    def lowest_bit(word: int) -> int: ...
    def highest_bit(word: int) -> int: ...
else:
    signed, unsigned = np.int64, np.uint32
    lowest_bit, highest_bit = intrinsic(_lowest_bit), intrinsic(_highest_bit)
