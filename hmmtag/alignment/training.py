"""Training an aligner by EM, on the shared loop. `hmmtag align` and `align` both come here."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.alignment import _word_pairs, model
from hmmtag.alignment.bitext import Bitext, Sentences
from hmmtag.alignment.inference import Direction, Groups, infer
from hmmtag.alignment.model import JUMPS, Aligner, AlignerSettings, Language, Positions, Tables
from hmmtag.base.arrays import Floats, Ints, SparseArray, offsets_of, rows_of
from hmmtag.base.errors import counted, refuse_given, require_count
from hmmtag.base.parallel import ordered_map
from hmmtag.training import loop
from hmmtag.training.workers import Workers

ITERATIONS = 8
# The HMMs' first iterations learn only which words translate each other.
WARM_UP_ITERATIONS = 4
# In those, `joint` has no jumps, and prefers the diagonal this much.
TENSION = 15.0
# Its two directions must agree from this iteration on. Sooner, the product of two vague posteriors says too little.
AGREE_FROM = 3
# Jumps start out as likeliest for the next position, and this much less likely with each position further off.
JUMP_DECAY = 0.8
# For `joint`, those first weights count as this many jumps, lest a short text rule out any other order of words.
JUMP_PSEUDO_COUNT = 50.0
# The most that a jump may weigh, so that far jumps stay possible in new text.
HEAVIEST_JUMP = 1e3
# `joint` forgets a pair of words once its count is lower than this, which saves time and memory.
LEAST_COUNT = 1e-4

ALREADY_TRAINED = "with --model, whose aligner is trained already"
_DESCRIPTIONS = {"joint": "joint (two HMMs trained to agree)", "hmm": "hmm", "ibm1": "ibm1 (IBM Model 1)"}
_JUMPS_SHAPE = (2, 2, len(JUMPS))


class LinkCounts(NamedTuple):
    """What an E-step expects."""

    # [pair]: its two words, and how often they are linked.
    sources: Ints
    targets: Ints
    links: Floats
    # [word]: how often it translates nothing.
    source_nulls: Floats
    target_nulls: Floats
    # [side, 2, jump]: how often it is taken, and the chances that it had. Zeros in the warm-up.
    jumps: Floats


def train(bitext: Bitext, settings: AlignerSettings, iterations: int | None, runtime: loop.Runtime) -> Aligner:
    source, target = bitext.alignable()
    words = Bitext(_as_words(source, settings.prefix), _as_words(target, settings.prefix))
    pairs = counted(int(np.count_nonzero(words.cells())), "sentence pair")
    text = [array for side in words for array in (side.forms.hashes(), side.tokens, side.bounds)]
    schedule = loop.Schedule(
        description=f"{_DESCRIPTIONS[settings.method]} on {pairs}",
        make_trainer=lambda workers, _: _Trainer(words, settings, workers),
        shards=list(map(Groups.of, words.shards())),
        # The threshold plays no part in training.
        identity=[settings._replace(threshold=0), *text],
        iterations=iterations or ITERATIONS,
    )
    return loop.train(schedule, runtime)


def _as_words(sentences: Sentences, prefix: int) -> Sentences:
    """With the aligner's words for forms. The commonest come first, so that their counts lie together in memory."""
    numbers, words = model.words_of(sentences.forms, prefix).distinct()
    form_frequencies = np.bincount(sentences.tokens, minlength=len(numbers))
    frequencies = np.bincount(numbers, form_frequencies, len(words))
    order = np.argsort(-frequencies, kind="stable")
    ranks = np.argsort(order).astype(np.int32)
    used_words = words.take(order[: np.count_nonzero(frequencies)])
    return Sentences(used_words, ranks[numbers][sentences.tokens], sentences.bounds)


def _meeting_pairs(words: Bitext) -> tuple[Ints, Ints]:
    """Each source word and target word that share a sentence pair, in rising order.

    A product of scipy's sparse matrices would find them too, but it makes training a twentieth slower.
    """
    source, target = words
    offsets = offsets_of(np.bincount(source.tokens, minlength=len(source.forms)))
    rows = np.sort(source.tokens.astype(np.int64) << 32 | rows_of(source.bounds)) & 0xFFFFFFFF
    codes = _word_pairs.meeting_pairs(rows, offsets, target.tokens, target.bounds, len(target.forms))
    codes.sort()
    return np.divmod(codes, len(target.forms))


class _Trainer:
    def __init__(self, words: Bitext, settings: AlignerSettings, workers: Workers) -> None:
        self.words = words
        self.settings = settings
        self.workers = workers
        self.source_stems = model.stems_of(words.source.forms)
        self.target_stems = model.stems_of(words.target.forms)

    def start(self) -> Aligner:
        """With no counts, smoothing makes every word as likely as any other."""
        sources, targets = _meeting_pairs(self.words)
        source_nulls, target_nulls = np.zeros(len(self.source_stems)), np.zeros(len(self.target_stems))
        links, jumps = np.zeros(len(sources)), np.zeros(_JUMPS_SHAPE)
        return self.m_step(LinkCounts(sources, targets, links, source_nulls, target_nulls, jumps))

    def e_step(self, aligner: Aligner, iteration: int) -> tuple[LinkCounts, float]:
        is_joint = self.settings.is_joint
        is_warming_up = iteration <= WARM_UP_ITERATIONS
        # Before there are any counts, the pseudo-counts of cognates would outweigh all else.
        tables = model.tables_of(aligner, has_cognates=iteration > 1)
        if is_joint and is_warming_up:
            tables = tables._replace(positions=Positions(has_jumps=False, tension=TENSION))
        agree = is_joint and iteration >= AGREE_FROM
        logprob, links, source_nulls, target_nulls, jumps = self.workers(partial(_count, tables, self.settings, agree))
        del tables  # frees most of the memory
        kept = aligner.link_counts._replace(values=links).where(links > (LEAST_COUNT if is_joint else 0))
        if is_warming_up:
            jumps[:] = 0
        return LinkCounts(kept.axes[0], kept.axes[1], kept.values, source_nulls, target_nulls, jumps), logprob

    def m_step(self, counts: LinkCounts) -> Aligner:
        pseudo_count = JUMP_PSEUDO_COUNT if self.settings.is_joint else 0.0
        source_jumps, target_jumps = (_jump_weights(taken, chances, pseudo_count) for taken, chances in counts.jumps)
        source = Language(self.words.source.forms, self.source_stems, counts.source_nulls, source_jumps)
        target = Language(self.words.target.forms, self.target_stems, counts.target_nulls, target_jumps)
        shape = (len(source.words), len(target.words))
        link_counts = SparseArray(shape, (counts.sources, counts.targets), counts.links)
        return Aligner(self.settings, source, target, link_counts)

    def finish(self, counts: LinkCounts) -> Aligner:
        return self.m_step(counts)


def _jump_weights(taken: Floats, chances: Floats, pseudo_count: float) -> Floats:
    """A jump that had no chance keeps its first weight.

    Near a sentence's ends some jumps cannot be taken, so weights in proportion to the counts could lower the
    likelihood. Dividing by the chances is a minorise-maximise step, which cannot.
    """
    weights: Floats = JUMP_DECAY ** np.abs(JUMPS - 1)
    weights /= weights.sum()
    np.divide(taken + pseudo_count * weights, chances + pseudo_count, out=weights, where=chances > 0)
    return weights.clip(max=HEAVIEST_JUMP)


def _count(
    tables: Tables, settings: AlignerSettings, agree: bool, shards: Sequence[Groups], jobs: int | None
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """The log probability, and the counts of `LinkCounts`."""

    def infer_all(groups: Groups) -> tuple[np.ndarray, Floats, list[Direction]]:
        places, weights = _word_pairs.look_up(tables, groups)
        found = [infer(tables, groups, weights, emits_source) for emits_source in settings.emits_source]
        first, second = found[0].posteriors.ravel(), found[-1].posteriors.ravel()
        return *_word_pairs.link_counts(places.ravel(), first, second, agree), found

    logprob = 0.0
    # Written before it is read, a new page faults once and not twice.
    by_slot = np.full(len(tables.pairs.slots), 0.0)
    nulls, jumps = [np.zeros(len(side.words)) for side in (tables.source, tables.target)], np.zeros(_JUMPS_SHAPE)
    for groups, (places, links, found) in zip(shards, ordered_map(infer_all, shards, jobs)):
        _word_pairs.add_at(by_slot, places, links)
        for emits_source, direction in zip(settings.emits_source, found):
            side, words = (0, groups.source) if emits_source else (1, groups.target)
            _word_pairs.add_at(nulls[side], words.forms.ravel(), direction.null_posteriors.ravel())
            jumps[side] += direction.jumps
            logprob += float(direction.logprobs.sum()) / len(found)
    return logprob, by_slot[tables.pairs.places], nulls[0][:-1], nulls[1][:-1], jumps


class AlignOptions(NamedTuple):
    """The names are those of the flags."""

    method: str | None = None
    reverse: bool = False
    threshold: float | None = None
    prefix: int | None = None
    iterations: int | None = None
    scheduler: str | None = None
    # The file in which to keep a new aligner, and the file of one to use in its place.
    save: str | None = None
    model: str | None = None

    def check(self) -> None:
        if self.model is not None:
            refuse_given(ALREADY_TRAINED, **self._replace(model=None, threshold=None)._asdict())
        require_count("iterations", self.iterations, 1)
        self.settings().check()

    def settings(self) -> AlignerSettings:
        usual = AlignerSettings() if self.method in (None, "joint") else AlignerSettings(threshold=0.0)
        given = {name: getattr(self, name) for name in usual._fields if getattr(self, name) is not None}
        return usual._replace(**given)


def aligner_for(
    bitexts: Iterable[Bitext], options: AlignOptions, runtime: loop.Runtime
) -> tuple[Aligner, Iterable[Bitext]]:
    """The saved aligner, or else one trained on the bitexts. Training uses them up, so they are given back."""
    if options.model is not None:
        aligner = model.load_aligner(options.model)
        if options.threshold is not None:
            aligner = aligner._replace(settings=aligner.settings._replace(threshold=options.threshold))
        return aligner, bitexts
    bitext = Bitext.joined(bitexts)
    aligner = train(bitext, options.settings(), options.iterations, runtime)
    if options.save is not None:
        model.save_aligner(aligner, options.save)
    return aligner, [bitext]
