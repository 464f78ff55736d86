"""Batches that wait in a private temporary file, for work that must first see all of an input."""

import pickle
import tempfile
from collections.abc import Iterator

from hmmtag.text.batch import Batch


class Spool:
    """In a `with` block, add every batch, then iterate over them."""

    def __enter__(self) -> "Spool":
        self.file = tempfile.TemporaryFile()
        self.count = 0
        return self

    def __exit__(self, *exception: object) -> None:
        self.file.close()

    def add(self, batch: Batch) -> None:
        pickle.dump(batch, self.file)
        self.count += 1

    def __iter__(self) -> Iterator[Batch]:
        self.file.seek(0)
        for _ in range(self.count):
            yield pickle.load(self.file)
