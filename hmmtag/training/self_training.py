"""Self-training: tag the text, and train again on those tags together with the anchor's counts."""

from collections.abc import Callable

import numpy as np

from hmmtag.model.decoder import Decoder
from hmmtag.model.parameters import Model
from hmmtag.parallel import ordered_map
from hmmtag.text.batch import BATCH_TOKENS, Batch
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import Corpus
from hmmtag.training.em import State, report_impossible

# Beside a labelled token, one that the model tagged counts for this much.
OWN_TAG_WEIGHT = 0.3


class SelfTraining:
    """The state is each token's tag. The objective is the log probability of the text before the iteration."""

    def __init__(
        self, corpus: Corpus, initial: Model, retrain: Callable[[np.ndarray], Model], jobs: int | None
    ) -> None:
        self.corpus, self.initial, self.retrain, self.jobs = corpus, initial, retrain, jobs
        self.words = Strings.of(corpus.words)

    def step(self, state: State, iteration: int) -> tuple[State, float]:
        decoder = Decoder(self.retrain(self.labels(state, self.jobs)) if state else self.initial)

        def tag(part: Corpus) -> tuple[np.ndarray, int, float]:
            batch = Batch(self.words.take(part.tokens), part.bounds, source=part.source)
            (tags, impossible), logprobs = decoder.best_path(batch), decoder.logprobs(batch)
            return (tags.astype(np.uint16), int(impossible.sum()), logprobs[logprobs > -np.inf].sum())

        labels, impossible, logprobs = zip(*ordered_map(tag, self.corpus.parts(BATCH_TOKENS), self.jobs))
        if iteration == 1:
            report_impossible(self.corpus, sum(impossible))
        return {"labels": np.concatenate(labels)}, float(sum(logprobs))

    def labels(self, state: State, jobs: int | None) -> np.ndarray:
        return state["labels"].astype(np.int16)
