"""A table as Parquet, written a part at a time."""

from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from pricemaker.model.errors import InputError, missing_extra

if TYPE_CHECKING:
    import pandas as pd

# The writer keeps a record of each column of each row group until it closes, so short groups of a
# wide table would take more memory than the numbers.
_LEAST_ROWS_PER_GROUP = 900


def require_pyarrow() -> None:
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise missing_extra("Writing Parquet", "parquet") from None


class ParquetTable:
    """The index is the first column. `texts` are the other columns that hold no numbers."""

    def __init__(self, file: BinaryIO, texts: tuple[str, ...] = ()) -> None:
        self._file, self._texts = file, texts
        self._waiting: list[pd.DataFrame] = []
        self._writer: Any = None

    def append(self, part: "pd.DataFrame") -> None:
        if self._writer is None:
            self._start([str(part.index.name), *part.columns])
        self._waiting.append(part)
        if sum(map(len, self._waiting)) >= _LEAST_ROWS_PER_GROUP:
            self._write_group()

    def finish(self) -> None:
        self._write_group()
        self._writer.close()

    def abandon(self) -> None:
        """Left to itself, the writer would later add its footer to a closed file."""
        if self._writer is not None:
            with suppress(OSError):
                self._writer.close()
            self._writer.is_open = False

    def _start(self, names: list[str]) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"Two columns of one table are named '{name}', which Parquet cannot hold. Rename "
                "one, or write CSV."
            )
        texts = [names[0], *self._texts]
        schema = pa.schema([(n, pa.string() if n in texts else pa.float64()) for n in names])
        self._writer = parquet.ParquetWriter(
            self._file, schema, use_dictionary=texts, write_statistics=texts
        )

    def _write_group(self) -> None:
        import pandas as pd
        import pyarrow as pa

        parts, self._waiting = [part for part in self._waiting if len(part)], []
        if not parts:
            return
        table, schema = pd.concat(parts), self._writer.schema
        if self._texts:
            columns = [column.tolist() for _, column in table.items()]
        else:
            columns = list(np.ascontiguousarray(table.to_numpy().T))
        self._writer.write_table(pa.table([table.index.tolist(), *columns], schema=schema))
