"""Output files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import IO, Any, BinaryIO, Self, TextIO, cast

from pricemaker.model.errors import InputError


class Outputs:
    """Files are written under temporary names, and take their own when the block succeeds.

    Open them before long work, so that a bad path is found at once.
    """

    def __init__(self, inputs: Iterable[Path] = ()) -> None:
        self._inputs = tuple(inputs)
        self._pending: list[tuple[IO[Any], Path, Path]] = []

    def __enter__(self) -> Self:
        return self

    def open(self, path: Path) -> TextIO:
        return cast(TextIO, self._start(path, "x", encoding="utf-8", newline=""))

    def open_binary(self, path: Path) -> BinaryIO:
        return cast(BinaryIO, self._start(path, "xb"))

    def _start(self, path: Path, mode: str, **options: Any) -> IO[Any]:
        try:
            self._check(path)
            target = path.resolve()  # write through a symbolic link
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
            file = draft.open(mode, **options)
        except OSError as error:
            in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
            cause = "a file stands where its folder should be" if in_the_way else error.strerror
            raise InputError(f"{path}: Cannot write it ({cause}). Choose another place.") from None
        self._pending.append((file, draft, target))
        return file

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if kind is None:
                self._publish()
        finally:
            for file, draft, _ in self._pending:
                with suppress(OSError):
                    file.close()
                draft.unlink(missing_ok=True)

    def _check(self, path: Path) -> None:
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path}: This is not a regular file. Choose another name.")
        if any(source.exists() and path.samefile(source) for source in self._inputs):
            raise InputError(f"{path}: This is an input of the study. Choose another name.")

    def _publish(self) -> None:
        for file, _, _ in self._pending:  # a full disk shows here, before anything is replaced
            file.flush()
            os.fsync(file.fileno())
            file.close()
        for _, draft, target in self._pending:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
