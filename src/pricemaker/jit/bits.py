"""Finding the set bits of a 64-bit word that is not zero, each in one instruction."""

from typing import TYPE_CHECKING, Any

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

    def lowest_bit(word: int) -> int: ...
    def highest_bit(word: int) -> int: ...
else:
    lowest_bit, highest_bit = intrinsic(_lowest_bit), intrinsic(_highest_bit)
