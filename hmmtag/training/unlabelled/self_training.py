"""Self-training: tag the text, and train again on those tags together with the initial model's counts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.inference.decoder import Decoder
from hmmtag.model.parameters import Model
from hmmtag.parallel import Result, ordered_map
from hmmtag.text.batch import Batch
from hmmtag.training.unlabelled.baum_welch import report_impossible
from hmmtag.training.unlabelled.estimation import Estimator


class Tagging(NamedTuple):
    # [token]: its tag.
    labels: np.ndarray
    # The text's log probability under the model that these tags give.
    logprob: float


class SelfTraining:
    """A `loop.Trainer`. New tags that would lower the objective are not taken, and training has then converged."""

    def __init__(self, estimator: Estimator, initial: Model, jobs: int | None) -> None:
        self.estimator = estimator
        self.initial = initial
        self.jobs = jobs
        self.corpus = estimator.knowledge.corpus
        self.latest: tuple[np.ndarray, Model] | None = None

    def start(self) -> tuple[Model, Tagging | None]:
        return self.initial, None

    def e_step(self, parameters: tuple[Model, Tagging | None], iteration: int) -> tuple[Tagging, float]:
        model, previous = parameters
        labels, impossible = self._tag(model)
        if iteration == 1:
            report_impossible(self.corpus, impossible)
        tagging = Tagging(labels, self._logprob(self._model_of(labels)))
        if previous and previous.logprob >= tagging.logprob:
            tagging = previous
        return tagging, tagging.logprob

    def m_step(self, tagging: Tagging) -> tuple[Model, Tagging | None]:
        return self._model_of(tagging.labels), tagging

    def finish(self, tagging: Tagging) -> Model:
        return self._model_of(tagging.labels)

    def _model_of(self, labels: np.ndarray) -> Model:
        """The E-step makes this model to judge the tags, so the latest is kept for the M-step."""
        if not self.latest or self.latest[0] is not labels:
            self.latest = labels, self.estimator.from_labels(labels)
        return self.latest[1]

    def _tag(self, model: Model) -> tuple[np.ndarray, int]:
        """Also the number of sentences that the model cannot produce."""
        labels = []
        impossible = 0
        for paths in self._map(Decoder(model).best_path):
            labels.append(paths.tags.astype(np.int16))
            impossible += int(paths.impossible.sum())
        return np.concatenate(labels), impossible

    def _logprob(self, model: Model) -> float:
        """Of the sentences that the model can produce."""
        total = 0.0
        for logprobs in self._map(Decoder(model).logprobs):
            total += float(logprobs[logprobs > -np.inf].sum())
        return total

    def _map(self, work: Callable[[Batch], Result]) -> Iterator[Result]:
        return ordered_map(work, (batch for batch, _ in self.corpus.batches()), self.jobs)
