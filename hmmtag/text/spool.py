"""Batches that wait in a private temporary file, for work that must first see all of an input."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress

from hmmtag.base.errors import HmmtagError
from hmmtag.text.batch import Batch


class Spool:
    """In a `with` block, add every batch, then iterate over them."""

    def __enter__(self) -> "Spool":
        self.file = tempfile.TemporaryFile()
        self.count = self.sentence_count = 0
        return self

    def __exit__(self, *exception: object) -> None:
        # Closing would try again to write what a full disk refused.
        with suppress(OSError):
            self.file.close()

    def add(self, batch: Batch) -> None:
        try:
            pickle.dump(batch, self.file)
            self.file.flush()
        except OSError as error:
            problem = f"cannot keep the input in a temporary file ({error.strerror})"
            advice = "make room, or set $TMPDIR to another folder"
            raise HmmtagError(f"{tempfile.gettempdir()}: {problem}; {advice}") from None
        self.count += 1
        self.sentence_count += batch.sentence_count

    def __iter__(self) -> Iterator[Batch]:
        self.file.seek(0)
        for _ in range(self.count):
            yield pickle.load(self.file)
