"""From gold text and a tagger to the figures. `hmmtag evaluate` and `evaluate` both come here."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from hmmtag import __version__
from hmmtag.annotation.annotator import Annotator
from hmmtag.annotation.model import Model
from hmmtag.base.errors import HmmtagError, UsageError
from hmmtag.evaluation import raw
from hmmtag.evaluation.metrics import Evaluation, RawEvaluation, summarise
from hmmtag.evaluation.scorecard import EvaluatedModel, Scorecard, with_output
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.batch import Batch
from hmmtag.text.encodings import display_name


class Trial(NamedTuple):
    """A tagger, and the gold text that it is tried on."""

    # A model made ready, or the name of a file that holds another tagger's output.
    tagger: Annotator | str
    gold: Iterable[Batch]
    # The gold's name in messages, and how its batches are read.
    source: str
    reading: ReadOptions = ReadOptions()
    jobs: int | None = None

    def on_gold_words(
        self, seed: int = 0, rival: Model | None = None, keeps_examples: bool = False
    ) -> tuple[Evaluation, Scorecard]:
        tagset = self.reading.tagset
        card = Scorecard(self.source, self._model(), tagset, keeps_examples)
        if rival and (rival.origin.induced or (card.model and card.model.origin.induced)):
            raise UsageError("--against does not apply to induced classes; evaluate each model on its own")
        other = EvaluatedModel(Annotator(rival), tagset) if rival else None
        if isinstance(self.tagger, str):
            comparisons = with_output(self.gold, self._read_output(self.tagger), display_name(self.tagger))
        else:
            comparisons = EvaluatedModel(self.tagger, tagset).compare_all(self.gold, self.jobs)
        for comparison in comparisons:
            gold = comparison.gold
            tags = other.spelled_as(gold, other.annotator.annotate(gold, other.request).tags) if other else None
            card.add(comparison, tags)
        card.check()
        signature = self._signature(card.digest.hexdigest(), card.column, against=_digest_of(rival), seed=seed)
        return summarise(card, signature, seed), card

    def from_raw_text(self) -> RawEvaluation:
        gold = raw.read_gold(self.gold, self.source)
        if isinstance(self.tagger, str):
            found = raw.AnalysedText(self._read_output(self.tagger), display_name(self.tagger))
        else:
            found = raw.analysed_by(EvaluatedModel(self.tagger, self.reading.tagset), gold, self.jobs)
        signature = self._signature(gold.digest(), gold.batches[0].column, input="raw")
        return raw.compare(gold, found, Scorecard(self.source, self._model(), self.reading.tagset), signature)

    def _model(self) -> Model | None:
        return None if isinstance(self.tagger, str) else self.tagger.model

    def _read_output(self, path: str) -> Iterator[Batch]:
        """--lemma-column applies to the predictions too, if they are a table that has that column."""
        reading = self.reading.for_another_file()._replace(lemmas=True, morphology=True)
        with_column = reading._replace(lemma_column=self.reading.lemma_column)
        if with_column.lemma_column and os.path.isfile(path):
            with suppress(HmmtagError, StopIteration):
                if next(read_batches([path], with_column._replace(tagset=None))).format in ("tsv", "csv", "vrt"):
                    reading = with_column
        return read_batches([path], reading)

    def _signature(self, data_digest: str, gold_column: str | None, **more: object) -> str:
        reading = self.reading._replace(column=self.reading.column or gold_column)
        parts = {"version": __version__, "model": _digest_of(self._model()), "data": data_digest[:12]}
        parts |= {name: getattr(reading, name) for name in ("column", "word_column", "lemma_column", "part", "tagset")}
        named = {name.replace("_", "-"): value for name, value in (parts | more).items() if value is not None}
        return "|".join(f"{name}:{value}" for name, value in named.items())


def _digest_of(model: Model | None) -> str | None:
    return hashlib.sha256(model_to_bytes(model)).hexdigest()[:12] if model else None
