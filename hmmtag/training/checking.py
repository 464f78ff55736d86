"""Judging a corpus by models that were trained on the rest of it: their accuracy, and the labels that they doubt."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.annotation.confidence import calibrated
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, Ints, offsets_of, rows_of
from hmmtag.base.errors import HmmtagError, UsageError, counted, ignoring_warnings, require_count
from hmmtag.base.parallel import ordered_map
from hmmtag.evaluation.metrics import Bootstrap, Findings
from hmmtag.evaluation.scorecard import Mistake
from hmmtag.hmm.tables import Origin
from hmmtag.text.batch import Batch
from hmmtag.training.calibration import HeldOut, fitted, folds_of, held_out
from hmmtag.training.corpus import NO_LABEL, Corpus, read_corpus
from hmmtag.training.external_lexicon import tabulate_lexicons
from hmmtag.training.options import Plan
from hmmtag.training.supervised import tagger_of

# The shares of the training folds on which the learning curve is measured, beside the whole.
CURVE_SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)


class CheckOptions(NamedTuple):
    """The names are those of the flags."""

    folds: int = 10
    n: int = 20
    curve: bool = False
    report: str | None = None
    jobs: int | None = None

    def check(self, plan: Plan) -> None:
        require_count("folds", self.folds, 2, 1000)
        require_count("n", self.n, 0)
        if plan.gaussian:
            raise UsageError("--emissions gaussian and --vectors do not apply to check, which judges words' labels")

    def model_count(self) -> int:
        return self.folds * (1 + self.curve * len(CURVE_SHARES))


class Verdicts(NamedTuple):
    """Every field has an item for each token of a corpus."""

    # The tag that a model gives it without having seen it, as a number among the corpus's tags, or -1.
    tags: Ints
    # How much likelier that tag is than the label, from -1 to 1.
    doubts: Floats


class CrossValidation:
    def __init__(
        self,
        corpus: Corpus,
        fold_count: int,
        train: Callable[[Corpus], Model],
        jobs: int | None,
        step: Callable[[], object],
    ) -> None:
        """`step` is called after each model."""
        self._corpus = corpus
        self._fold_count = fold_count
        self._folds = folds_of(corpus.sentence_count, fold_count)
        self._train = train
        self._jobs = jobs
        self._step = step

    def verdicts(self) -> Verdicts:
        found, _ = self._held_out(share=1)
        labels = self._corpus.labels
        is_labelled = labels != NO_LABEL
        # A model's certainty about a new word is worth less than that about a common one.
        weights = fitted(found.features[is_labelled], (found.tags == labels)[is_labelled])
        return Verdicts(found.tags, calibrated(found.features, weights) - found.label_posteriors)

    def curve(self) -> list[tuple[int, float]]:
        """The mean number of training tokens, and the accuracy, for each of the `CURVE_SHARES`."""
        points = []
        is_labelled = self._corpus.labels != NO_LABEL
        for share in CURVE_SHARES:
            found, tokens = self._held_out(share)
            points.append((tokens, float((found.tags == self._corpus.labels)[is_labelled].mean())))
        return points

    def _held_out(self, share: float) -> tuple[HeldOut, int]:
        """For all the tokens in their order; and the mean number that a model was trained on."""

        def run(fold: int) -> tuple[HeldOut, int]:
            others = np.flatnonzero(self._folds != fold)
            # A smaller share is a part of each larger one, and is spread over the whole corpus.
            training = self._corpus.take(others[:: round(1 / share)])
            found = held_out(self._train(training), self._corpus, np.flatnonzero(self._folds == fold))
            return found, len(training.tokens)

        parts, sizes = [], []
        for part, size in ordered_map(run, range(self._fold_count), self._jobs):
            parts.append(part)
            sizes.append(size)
            self._step()
        order = np.argsort(np.concatenate([part.tokens for part in parts]))
        return HeldOut._make(np.concatenate(column)[order] for column in zip(*parts)), round(np.mean(sizes))


def sentence_scores(corpus: Corpus, tags: Ints) -> Counter[tuple[int, int, int]]:
    """How many sentences have each number of labelled tokens and of right tags, as the bootstrap takes them."""
    sentences = rows_of(corpus.bounds)
    is_labelled = corpus.labels != NO_LABEL
    lengths = np.bincount(sentences[is_labelled], minlength=corpus.sentence_count).tolist()
    right = np.bincount(sentences[is_labelled & (tags == corpus.labels)], minlength=corpus.sentence_count).tolist()
    return Counter(scores for scores in zip(lengths, right, right) if scores[0])


def check(
    batches: Iterable[Batch], source: str, options: CheckOptions, plan: Plan, step: Callable[[], object] = lambda: None
) -> Findings:
    """`step` is called after each model is trained."""
    options.check(plan)
    texts: list[Batch] = []
    corpus = read_corpus(_keeping(batches, texts), source)
    labelled_count = corpus.without_unlabelled_sentences().sentence_count
    if labelled_count < options.folds:
        problem = f"{counted(labelled_count, 'labelled sentence')} cannot make {options.folds} folds"
        raise HmmtagError(f"{source}: {problem}; label more, or lower --folds")
    if plan.initial:
        corpus = corpus.with_tags(plan.initial.tags)
    lexicon = tabulate_lexicons(plan.lexicons, corpus) if plan.lexicons else None
    train = partial(tagger_of, plan=plan, origin=Origin(column=corpus.column), external_lexicon=lexicon)
    validation = CrossValidation(corpus, options.folds, train, options.jobs, step)
    with ignoring_warnings():
        verdicts = validation.verdicts()
        points = validation.curve() if options.curve else []

    scores = sentence_scores(corpus, verdicts.tags)
    tokens = sum(length * count for (length, _, _), count in scores.items())
    accuracy = sum(right * count for (_, right, _), count in scores.items()) / tokens
    points.append((len(corpus.tokens) * (options.folds - 1) // options.folds, accuracy))
    return Findings(
        accuracy=accuracy,
        accuracy_interval=Bootstrap(scores, plan.seed).accuracy_interval(),
        tokens=tokens,
        sentences=scores.total(),
        folds=options.folds,
        doubts=_doubts(corpus, verdicts, texts, options.n),
        curve=[{"tokens": size, "accuracy": share} for size, share in points] if options.curve else None,
    )


def _keeping(batches: Iterable[Batch], texts: list[Batch]) -> Iterator[Batch]:
    """Puts into `texts` the words as they were typed, with their places."""
    for batch in batches:
        words = batch.words.compacted()
        texts.append(
            Batch(words, batch.bounds, None, batch.source, batch.lines, sentences_before=batch.sentences_before)
        )
        yield batch


def _doubts(corpus: Corpus, verdicts: Verdicts, texts: list[Batch], count: int) -> list[dict[str, Any]]:
    doubted = np.flatnonzero((corpus.labels != NO_LABEL) & (verdicts.tags != corpus.labels) & (verdicts.tags >= 0))
    worst = doubted[np.argsort(-verdicts.doubts[doubted].round(6), kind="stable")[:count]]
    firsts = offsets_of([len(batch.words) for batch in texts])
    doubts = []
    for token in worst.tolist():
        number = int(firsts.searchsorted(token, "right")) - 1
        batch, word = texts[number], token - int(firsts[number])
        sentence = int(corpus.bounds.searchsorted(token, "right"))
        context = Mistake.at(batch, word)
        doubts.append(
            {
                "sentence": sentence,
                "word": token - int(corpus.bounds[sentence - 1]) + 1,
                "form": context.word,
                "tag": corpus.tags[corpus.labels[token]],
                "suggestion": corpus.tags[verdicts.tags[token]],
                "file": batch.source,
                "line": None if batch.lines is None else int(batch.lines[word]),
                "before": context.before,
                "after": context.after,
                "doubt": round(float(verdicts.doubts[token]), 4),
            }
        )
    return doubts
