"""Judging a corpus by models that were trained on the rest of it: their accuracy, and the labels that they doubt."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.annotation.confidence import calibrated
from hmmtag.base.arrays import Ints, offsets_of, rows_of
from hmmtag.base.errors import HmmtagError, UsageError, counted, ignoring_warnings, require_count
from hmmtag.base.parallel import ordered_map
from hmmtag.evaluation.metrics import Bootstrap, Findings
from hmmtag.evaluation.scorecard import Mistake
from hmmtag.hmm.tables import Origin
from hmmtag.lemmas.training import LemmaCollector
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


def check(
    batches: Iterable[Batch], source: str, options: CheckOptions, plan: Plan, step: Callable[[], object] = lambda: None
) -> Findings:
    """`step` is called after each model is trained."""
    options.check(plan)
    texts: list[Batch] = []
    lemmas = LemmaCollector() if plan.lexicons else None
    corpus = read_corpus(_keeping(batches, texts, lemmas), source)
    labelled_count = corpus.without_unlabelled_sentences().sentence_count
    if labelled_count < options.folds:
        problem = f"{counted(labelled_count, 'labelled sentence')} cannot make {options.folds} folds"
        raise HmmtagError(f"{source}: {problem}; label more, or lower --folds")
    if plan.initial:
        corpus = corpus.with_tags(plan.initial.tags)
    lexicon = tabulate_lexicons(plan.lexicons, corpus, lemmas.pairs()) if plan.lexicons and lemmas else None
    train = partial(tagger_of, plan=plan, origin=Origin(column=corpus.column), external_lexicon=lexicon)
    folds = folds_of(corpus.sentence_count, options.folds)
    is_labelled = corpus.labels != NO_LABEL

    def cross_validated(share: float) -> tuple[HeldOut, int]:
        """For all the tokens in their order; and the mean number that a model was trained on."""

        def run(fold: int) -> tuple[HeldOut, int]:
            # A smaller share is a part of each larger one, and is spread over the whole corpus.
            training = corpus.take(np.flatnonzero(folds != fold)[:: round(1 / share)])
            return held_out(train(training), corpus, np.flatnonzero(folds == fold)), len(training.tokens)

        parts, sizes = [], []
        for part, size in ordered_map(run, range(options.folds), options.jobs):
            parts.append(part)
            sizes.append(size)
            step()
        order = np.argsort(np.concatenate([part.tokens for part in parts]))
        return HeldOut._make(np.concatenate(column)[order] for column in zip(*parts)), round(np.mean(sizes))

    with ignoring_warnings():
        found, _ = cross_validated(share=1)
        smaller = map(cross_validated, CURVE_SHARES if options.curve else ())
        points = [(size, float((part.tags == corpus.labels)[is_labelled].mean())) for part, size in smaller]

    scores = _sentence_scores(corpus, found.tags)
    tokens = sum(length * count for (length, _, _), count in scores.items())
    accuracy = sum(right * count for (_, right, _), count in scores.items()) / tokens
    points.append((len(corpus.tokens) * (options.folds - 1) // options.folds, accuracy))
    return Findings(
        accuracy=accuracy,
        accuracy_interval=Bootstrap(scores, plan.seed).accuracy_interval(),
        tokens=tokens,
        sentences=scores.total(),
        folds=options.folds,
        doubts=_doubts(corpus, found, texts, options.n),
        curve=[{"tokens": size, "accuracy": share} for size, share in points] if options.curve else None,
    )


def _sentence_scores(corpus: Corpus, tags: Ints) -> Counter[tuple[int, int, int]]:
    """How many sentences have each number of labelled tokens and of right tags, as the bootstrap takes them."""
    sentences = rows_of(corpus.bounds)
    is_labelled = corpus.labels != NO_LABEL
    lengths = np.bincount(sentences[is_labelled], minlength=corpus.sentence_count).tolist()
    right = np.bincount(sentences[is_labelled & (tags == corpus.labels)], minlength=corpus.sentence_count).tolist()
    return Counter(scores for scores in zip(lengths, right, right) if scores[0])


def _keeping(batches: Iterable[Batch], texts: list[Batch], lemmas: LemmaCollector | None) -> Iterator[Batch]:
    """Puts into `texts` the words as they were typed, with their places. Lemmas tell a lexicon's columns apart."""
    for batch in batches:
        if lemmas:
            lemmas.add(batch)
        words = batch.words.compacted()
        texts.append(
            Batch(words, batch.bounds, None, batch.source, batch.lines, sentences_before=batch.sentences_before)
        )
        yield batch


def _doubts(corpus: Corpus, found: HeldOut, texts: list[Batch], count: int) -> list[dict[str, Any]]:
    is_labelled = corpus.labels != NO_LABEL
    # A model's certainty about a new word is worth less than that about a common one.
    weights = fitted(found.features[is_labelled], (found.tags == corpus.labels)[is_labelled])
    # [token]: how much likelier the model's tag is than the label, from -1 to 1.
    margins = calibrated(found.features, weights) - found.label_posteriors
    doubted = np.flatnonzero(is_labelled & (found.tags != corpus.labels) & (found.tags >= 0))
    worst = doubted[np.argsort(-margins[doubted].round(6), kind="stable")[:count]]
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
                "suggestion": corpus.tags[found.tags[token]],
                "file": batch.source,
                "line": None if batch.lines is None else int(batch.lines[word]),
                "before": context.before,
                "after": context.after,
                "doubt": round(float(margins[token]), 4),
            }
        )
    return doubts
