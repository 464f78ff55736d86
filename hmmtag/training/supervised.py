"""Training from tagged text, with every part that it can teach. The command and the Python function both come here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.model import Model
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.formats.conllu import written_text
from hmmtag.formats.word_lists.dictionary import DictionaryFile, check_dictionary_tags
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.hmm.tables import Origin
from hmmtag.hmm.vocabulary import Vocabulary
from hmmtag.lemmas.training import LemmaCollector
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.tagsets import listed
from hmmtag.tokenizer.collector import TextCollector, with_whole_entries
from hmmtag.training.adding import added_to
from hmmtag.training.calibration import cross_calibration
from hmmtag.training.corpus import NO_LABEL, Corpus, read_corpus
from hmmtag.training.external_lexicon import tabulate_lexicons
from hmmtag.training.morphology import JointTagCollector, features_apart
from hmmtag.training.options import Plan
from hmmtag.training.privacy import masked_batches
from hmmtag.training.tagger import completed, train


def train_on(batches: Iterable[Batch], source: str, plan: Plan, origin: Origin) -> tuple[Model, Corpus]:
    """Read the batches once, and learn all that they can teach. `origin` says how they were asked for."""
    initial, dictionary = plan.initial, plan.dictionary
    lemmas = LemmaCollector()
    if isinstance(dictionary, DictionaryFile):
        lemmas.add_listed(dictionary.lemmas)
    # A lemma is learnt under its tag, so a batch that has one with no tag waits for the model.
    waiting: list[Batch] = []

    def add_lemmas(batch: Batch) -> None:
        if batch.lemmas and batch.tags and batch.lemmas.take(batch.tags.equals(MISSING)).differs_from(MISSING).any():
            waiting.append(batch)
        else:
            lemmas.add(batch)

    joint_tags = JointTagCollector()
    text = TextCollector(written_text, is_adding=initial is not None)
    learners: list[Callable[[Batch], None]] = [add_lemmas, joint_tags.add]
    # The text of CoNLL-U is cut into its FORM column, and numbers are cut at white space.
    observes_numbers = plan.gaussian and not plan.gaussian.vectors
    if origin.word_column in (None, 2, "form", "FORM") and not observes_numbers:
        learners.append(text.add)
    if plan.settings.unknown == "guesser":
        batches = masked_batches(batches)
    batches = _shown_to(batches, learners)

    if plan.gaussian:
        model, corpus = _gaussian_tagger(batches, source, plan, origin)
    else:
        corpus = read_corpus(batches, source)
        if initial:
            _warn_of_new_tags(corpus, initial)
        lexicon = tabulate_lexicons(plan.lexicons, corpus, lemmas.pairs()) if plan.lexicons else None
        train_tagger = partial(tagger_of, plan=plan, origin=_as_read(origin, corpus), external_lexicon=lexicon)
        model = train_tagger(corpus)
        if not initial:
            model = replace(model, calibration=cross_calibration(corpus.without_unlabelled_sentences(), train_tagger))
        model = replace(model, morphology=joint_tags.learn(corpus, model, initial, plan.seed))

    annotator = Annotator(model)
    for batch in waiting:
        filled = annotator.annotate(batch, Request(keep_tags=True, takes_any_tag=True)).tags
        lemmas.add(batch._replace(tags=filled and filled.strings()))
    model = replace(
        model, lemmas=lemmas.learn(initial.lemmas if initial else None, initial, plan.seed, model.external_lexicon)
    )
    if initial:
        model = model.with_splitter(text.added_to(model.splitter(), Vocabulary(initial)))
    else:
        model = replace(model, tokenizer=text.learn(model.conventions, model.external_lexicon))
    if dictionary:
        model = model.with_splitter(with_whole_entries(model.splitter(), dictionary))
    return model, corpus


def tagger_of(corpus: Corpus, plan: Plan, origin: Origin, external_lexicon: ExternalLexicon | None) -> Model:
    """The tagger alone. The corpus may have gaps."""
    if not (corpus.labels != NO_LABEL).any():
        raise HmmtagError(f"{corpus.source}: too few sentences have tags; label more")
    known_tags = [*corpus.tags, *(plan.initial.tags if plan.initial else ())]
    dictionary, featured = features_apart(plan.dictionary, known_tags)
    if dictionary:
        check_dictionary_tags(dictionary, known_tags)
    if plan.initial:
        model = added_to(plan.initial, corpus, dictionary, plan.seed)
    else:
        whole = completed(corpus.without_unlabelled_sentences(), plan.seed, dictionary, plan.clusters)
        model = train(whole, plan.settings, origin, dictionary, plan.seed, plan.clusters, external_lexicon)
    return replace(model, listed_features=featured.over(model.listed_features)) if featured else model


def _gaussian_tagger(batches: Iterable[Batch], source: str, plan: Plan, origin: Origin) -> tuple[Model, Corpus]:
    from hmmtag.training.gaussian import read_observations, train_gaussian

    assert plan.gaussian
    observations = read_observations(batches, source, plan.gaussian.vectors)
    corpus = observations.corpus
    return train_gaussian(observations, plan.gaussian.covariance, plan.settings, _as_read(origin, corpus)), corpus


def _warn_of_new_tags(corpus: Corpus, initial: Model) -> None:
    new_tags = [tag for tag in corpus.tags if initial.own_spelling(tag) not in initial.tags]
    if new_tags:
        lack = f"{counted(len(new_tags), 'tag')} that the model lacks ({listed(new_tags)})"
        warn(f"{corpus.source}: added {lack}; if that is a slip, mend it or check --column")


def _shown_to(batches: Iterable[Batch], learners: list[Callable[[Batch], None]]) -> Iterator[Batch]:
    for batch in batches:
        for learn_from in learners:
            learn_from(batch)
        yield batch


def _as_read(origin: Origin, corpus: Corpus) -> Origin:
    return origin._replace(column=corpus.column or origin.column)
