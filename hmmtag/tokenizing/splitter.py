"""What readers use to cut raw text into sentences, tokens and words."""

from typing import TYPE_CHECKING

from hmmtag.lazy import lazy_property
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.conventions import Conventions
from hmmtag.tokenizing.learnt import LearntTokenizer

if TYPE_CHECKING:
    from hmmtag.tokenizing.pipeline import Pipeline


class Splitter:
    """`words` are a model's vocabulary, and `learnt` is what it learnt from raw text, if anything."""

    def __init__(
        self,
        conventions: Conventions | None = None,
        words: Strings | None = None,
        learnt: LearntTokenizer | None = None,
        entries: Strings | None = None,
    ) -> None:
        self._model_parts = (conventions or Conventions(), words or Strings.of([]), learnt, entries)

    def split(self, chunk: Chunk, format: str, split_sentences: bool = True) -> Batch:
        """No sentence goes beyond its line, or in the format `text` beyond its paragraph."""
        return self._pipeline.split(chunk, format, split_sentences)

    @lazy_property
    def _pipeline(self) -> "Pipeline":
        # A command has a splitter at hand whatever its input, and should pay for it only on raw text.
        from hmmtag.tokenizing.pipeline import Pipeline

        return Pipeline(*self._model_parts)
