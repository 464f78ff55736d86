"""Cross-validating a corpus. `hmmtag check` and `check` both come here."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.arrays import offsets_of
from hmmtag.errors import HmmtagError, UsageError, counted, ignoring_warnings
from hmmtag.evaluation.bootstrap import Bootstrap
from hmmtag.evaluation.findings import Findings
from hmmtag.evaluation.scorecard import Mistake
from hmmtag.formats.word_lists.clusters import ClusterList
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.model.parameters import Origin
from hmmtag.text.batch import Batch
from hmmtag.training.clusters import tabulate_clusters
from hmmtag.training.corpus import NO_LABEL, Corpus, read_corpus
from hmmtag.training.cross_validation import CURVE_SHARES, CrossValidation, Verdicts, sentence_scores
from hmmtag.training.options import Plan
from hmmtag.training.settings import require_count
from hmmtag.training.supervised import tagger_of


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
    batches: Iterable[Batch],
    source: str,
    options: CheckOptions,
    plan: Plan,
    dictionary: Dictionary | None,
    clusters: ClusterList | None,
    step: Callable[[], object] = lambda: None,
) -> Findings:
    """`step` is called after each model is trained."""
    texts: list[Batch] = []
    corpus = read_corpus(_keeping(batches, texts), source)
    labelled_count = corpus.without_unlabelled_sentences().sentence_count
    if labelled_count < options.folds:
        problem = f"{counted(labelled_count, 'labelled sentence')} cannot make {options.folds} folds"
        raise HmmtagError(f"{source}: {problem}; label more, or lower --folds")
    if plan.initial:
        corpus = corpus.with_tags(plan.initial.tags)
    table = tabulate_clusters(clusters) if clusters else None
    train = partial(tagger_of, plan=plan, origin=Origin(column=corpus.column), dictionary=dictionary, clusters=table)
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
