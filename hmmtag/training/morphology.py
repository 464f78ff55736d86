"""Learning XPOS and features: a second model of the same text, whose tags join them to the UPOS."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.annotation.morphology import MorphologyTagger
from hmmtag.base import limits
from hmmtag.base.arrays import Ints, SparseArray
from hmmtag.base.errors import counted, warn
from hmmtag.formats.word_lists.dictionary import Dictionary, Entries
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.network import JointHead, features_of, settling_keys
from hmmtag.hmm.tables import Origin, Settings
from hmmtag.hmm.vocabulary import Vocabulary, sightings_to_overrule
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.text.tagsets import JointTag, category_of, feature_set
from hmmtag.training.adding import added_to, is_substantial
from hmmtag.training.corpus import NO_LABEL, Corpus, Numbering
from hmmtag.training.tagger import completed, train

SETTINGS = Settings()


class JointTagCollector:
    def __init__(self) -> None:
        self._names = Numbering("i", str)

    def add(self, batch: Batch) -> None:
        names = Strings.of([MISSING]).take(np.zeros(len(batch.words), np.int64))
        if batch.tags and (batch.xpos or batch.feats) and batch.column not in ("xpos", "upos+feats"):
            columns = batch.tags, batch.xpos or names, batch.feats or names
            rows, firsts = distinct_rows(*columns)
            tags = map(JointTag, *(column.take(firsts).tolist() for column in columns))
            names = Strings.of([_name_of(tag) for tag in tags]).take(rows)
        self._names.add(names)

    def learn(self, corpus: Corpus, model: Model, initial: Model | None, seed: int) -> Model | JointHead | None:
        """`model` is the tagger of this `corpus`, which may have been added to an `initial` one."""
        start = initial.morphology if initial else None
        if initial and not start and not is_substantial(corpus, initial):
            return None
        joint = self.joint_corpus(corpus, model, start.tags if start else [])
        if not joint:
            return start
        if not (initial and start):
            return train_morphology(joint, model, seed)
        if isinstance(start, Model):
            return added_to(start, joint.without_unlabelled_sentences(), None, seed)
        return _corrected(start, joint, corpus, model, initial)

    def joint_corpus(self, corpus: Corpus, model: Model, known: Sequence[str] = ()) -> Corpus | None:
        """The corpus with its joint tags, if it has any. `known` are those of a model that it is added to."""
        names, labels = self._names.sorted()
        tags = [JointTag.parse(name) for name in names]
        says_more = np.array([tag[1:] != (MISSING, MISSING) for tag in tags], bool)
        if not says_more.any() or model.conllu_column() != "upos" or model.origin.tagset:
            return None

        known_tags = set(map(JointTag.parse, known))
        is_usable = np.array([name != MISSING for name in names], bool) & ~_are_left_over(tags, known_tags)
        # A sentence with nothing but UPOS has not been given the other columns yet.
        has_more = np.logical_or.reduceat(says_more[labels], corpus.bounds[:-1])
        labels = np.where(is_usable[labels] & np.repeat(has_more, np.diff(corpus.bounds)), labels, NO_LABEL)
        # The model's own tags can stand in for those past the limit.
        names = list(dict.fromkeys([*names, *known]))
        labels = _within_limit(list(map(JointTag.parse, names)), labels, known_tags, corpus.source)
        if (labels == NO_LABEL).all():
            return None
        used = np.unique(labels[labels != NO_LABEL])
        labels = np.where(labels == NO_LABEL, NO_LABEL, np.searchsorted(used, labels)).astype(np.int16)
        return corpus.labelled([names[tag] for tag in used.tolist()], labels)


def features_apart(dictionary: Dictionary | None, tags: Collection[str]) -> tuple[Dictionary | None, Entries | None]:
    """Unless the corpus's `tags` hold features, `VERB|Mood=Ind` lists a verb. Also the words that have such entries."""
    if not dictionary or any("=" in tag for tag in tags):
        return dictionary, None
    featured = {word: sorted(listed) for word, listed in dictionary.items() if any("=" in tag for tag in listed)}
    plain = {word: {category_of(tag) if "=" in tag else tag for tag in listed} for word, listed in featured.items()}
    return dictionary | plain, Entries.of_mapping(dict(sorted(featured.items()))) if featured else None


def train_morphology(joint: Corpus, model: Model, seed: int) -> Model:
    """`model` is the tagger of the same text."""
    whole = completed(joint.without_unlabelled_sentences(), seed, clusters=model.clusters)
    settings = SETTINGS if model.settings.context != "none" else model.settings
    return train(whole, settings, Origin(column="xpos"), None, seed, model.clusters, model.external_lexicon)


def _corrected(head: JointHead, joint: Corpus, corpus: Corpus, model: Model, initial: Model) -> JointHead:
    """A network learns no more, so a word is settled to the user's usual tag.

    That is done where it mends enough mistakes, or where the word is new to the `initial` model and it makes none.
    """
    tags = list(dict.fromkeys([*head.tags, *joint.tags]))
    given = joint.over_tags(tags).labels.astype(np.int64)
    upos = corpus.over_tags(model.tags).labels.astype(np.int64)
    words = Strings.of(corpus.words)
    batch = Batch(words.take(corpus.tokens), corpus.bounds)
    found = MorphologyTagger(model, Decoder(model)).best_tags(batch, upos.clip(0))
    is_right = (found == given) & (given < len(head.tags))

    tokens = np.flatnonzero(given != NO_LABEL)
    features = features_of(words, model.clusters, model.external_lexicon)
    word_keys, _ = settling_keys(features, corpus.tokens, upos.clip(0), corpus.bounds)
    keys, firsts, numbers = np.unique(word_keys[tokens], return_index=True, return_inverse=True)
    counts = SparseArray.of((len(keys), len(tags)), [numbers, given[tokens]])
    usual = counts.strongest()
    gains = np.bincount(numbers, given[tokens] == usual[numbers]) - np.bincount(numbers, is_right[tokens])
    frequencies = Vocabulary(initial).frequencies_of(batch.words.take(tokens[firsts]))
    is_settled = gains >= sightings_to_overrule(frequencies, initial.counts.emissions.values.sum()) * (frequencies > 0)
    stays = ~np.isin(head.settled_keys, keys[is_settled])
    return head._replace(
        tags=tags,
        settled_keys=np.append(head.settled_keys[stays], keys[is_settled]),
        settled_tags=np.append(head.settled_tags[stays], usual[is_settled]),
    )


def _name_of(tag: JointTag) -> str:
    if tag.upos == MISSING or "|" in tag.upos:
        return MISSING
    return JointTag(tag.upos, tag.xpos or MISSING, tag.feats or MISSING).name()


def _are_left_over(tags: list[JointTag], known: set[JointTag]) -> np.ndarray:
    """[tag]: whether it looks as if a user had corrected the UPOS, and left the rest as the model wrote it."""
    of_other_upos = {tag[1:] for tag in known} - {(MISSING, MISSING)}
    return np.array([tag not in known and tag[1:] in of_other_upos for tag in tags], bool)


def _within_limit(tags: list[JointTag], labels: Ints, known: set[JointTag], source: str) -> Ints:
    """Beyond the limit, each of the rarest tags gives way to the most similar one with its UPOS."""
    counts = np.bincount(labels[labels != NO_LABEL], minlength=len(tags))
    new = [tag for tag in np.argsort(-counts, kind="stable").tolist() if counts[tag] and tags[tag] not in known]
    dropped = new[limits.TAGS - len(known) :]
    if not dropped:
        return labels
    kept: defaultdict[str, list[tuple[int, frozenset[str]]]] = defaultdict(list)
    staying = {tag for tag in range(len(tags)) if counts[tag] or tags[tag] in known} - set(dropped)
    for tag in sorted(staying, key=lambda tag: (-counts[tag], tag)):
        kept[tags[tag].upos].append((tag, feature_set(tags[tag].feats)))
    # The last item answers `NO_LABEL`.
    stand_ins = np.append(np.arange(len(tags), dtype=np.int64), NO_LABEL)
    for tag in dropped:
        features = feature_set(tags[tag].feats)
        nearest = min(kept[tags[tag].upos], key=lambda other: len(features ^ other[1]), default=None)
        stand_ins[tag] = nearest[0] if nearest else NO_LABEL
    problem = f"UPOS, XPOS and FEATS make more combinations than the limit of {limits.TAGS:,}"
    left_out = f"the {len(dropped):,} rarest, on {counted(int(counts[dropped].sum()), 'word')}"
    warn(f"{source}: {problem}; left out {left_out}, such as {' '.join(tags[dropped[0]])}")
    return stand_ins[labels]
