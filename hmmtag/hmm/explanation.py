"""What `inspect` shows: why a word gets its tags, which words a tag has, and the trellises of one sentence."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from hmmtag.base.arrays import Floats, Ints, SparseArray, logarithm
from hmmtag.base.errors import HmmtagError, TokenError
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._viterbi import viterbi
from hmmtag.hmm.decoder import Decoder, placed_errors
from hmmtag.hmm.gaussian_lattice import GaussianLatticeBuilder
from hmmtag.hmm.lattice import LatticeBuilder
from hmmtag.hmm.spelling import PLACEHOLDERS, WORD_CLASSES, describe
from hmmtag.hmm.tables import START, Hmm
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings, normalize

EVIDENCE_SHOWN = 8
TAGS_IN_EVIDENCE = 3

# A feature of a word's spelling: its name, the part of the word that it stands for, and its log weights for some tags.
Evidence = tuple[str, str, dict[str, float]]
# For each named figure, its value for each tag.
Figures = dict[str, dict[str, float]]
# Tag numbers: the word's own tag, after the previous one at order 2.
State = tuple[int, ...]
# A summary in words, the tags with the likeliest first, their figures, and the guesser's strongest evidence.
WordAccount = tuple[str, list[str], Figures, list[Evidence]]


def likeliest_words(model: Hmm, count: int) -> list[list[str]]:
    """For each tag."""
    words = [*model.words.tolist(), *PLACEHOLDERS]
    lexicon = model.lexicon
    if model.guesser:
        lexicon = lexicon.where(lexicon.axes[0] < len(model.words))
    offsets, rows, weights = lexicon.over(1, 0).rows()
    likeliest = []
    for start, end in pairwise(offsets):
        ranking = np.argsort(-weights[start:end], kind="stable")[:count]
        likeliest.append([words[row] for row in rows[start + ranking]])
    return likeliest


def explain_word(lattices: LatticeBuilder, word: str) -> WordAccount:
    """For the word in the middle of a sentence."""
    model = lattices.model
    words = Strings.of([normalize(word)])
    row = int(lattices.vocabulary.find(words)[0])
    seen = _by_tag(model, model.counts.emissions.over(0, 1), row)
    times_seen = sum(seen.values())
    summary = f"seen {times_seen:,.6g} times in training" if seen else "unknown"
    figures = {"seen": seen} if seen else {}
    if isinstance(lattices, GaussianLatticeBuilder):
        return _with_densities(summary, figures, lattices, words)

    is_listed = row >= 0 and lattices.lengths[row] > 0
    word_class = int(describe(words).classes[0])
    evidence = []
    if model.guesser and (times_seen <= model.settings.rare or not is_listed):
        own_row = np.array([row if row < len(model.words) else -1], np.int64)
        _, numbers, probabilities = lattices.guesser.guess(words, np.zeros(1, bool), own_row)
        tags = [model.tags[tag] for tag in numbers]
        figures["guess"] = dict(zip(tags, probabilities.tolist()))
        evidence = _evidence(lattices, words, own_row, tags[:TAGS_IN_EVIDENCE])
        if not is_listed:
            summary += f"; its word class is {WORD_CLASSES[word_class]}, and its tags are guessed from its spelling"
            return summary, tags, figures, evidence

    if is_listed:
        summary = summary if seen else "listed in the model"
    elif (row := int(lattices.lexicon.class_rows[word_class])) == lattices.fallback_row:
        summary += "; the model cannot emit it, so its sentence scores -inf and its neighbours alone decide its tag"
    else:
        summary += f"; it is read as {PLACEHOLDERS[row - len(model.words)]}"
    weights = _by_tag(model, model.lexicon, row)
    if not model.is_hand_written:
        figures["P(tag|word)"] = {tag: weight / sum(weights.values()) for tag, weight in weights.items()}
    figures["P(word|tag)"] = _by_tag(model, model.emissions(), row)
    return summary, sorted(weights | seen, key=lambda tag: (-weights.get(tag, 0), tag)), figures, evidence


def _by_tag(model: Hmm, table: SparseArray, row: int) -> dict[str, float]:
    """A row of a table [word or feature, tag]."""
    cells = table.where(table.axes[0] == row)
    return {model.tags[tag]: value for tag, value in zip(cells.axes[1].tolist(), cells.values.tolist())}


def _with_densities(summary: str, figures: Figures, lattices: GaussianLatticeBuilder, words: Strings) -> WordAccount:
    tags = lattices.model.tags
    vectors = lattices.gaussians.vectors
    try:
        (logs,), _ = lattices.log_densities(words)
    except TokenError as error:
        raise HmmtagError(f"--word: {error}") from None
    if vectors is None:
        summary = "an observation, scored by each tag's Gaussian"
    else:
        row = vectors.rows_of(words.tolist())[0]
        meaning = f"the vector of {vectors.words[row]}" if row >= 0 else "the mean vector of the rare words"
        summary += f"; it stands for {meaning}"
    figures["density"] = dict(zip(tags, np.exp(logs.clip(max=700)).tolist()))
    figures["log density"] = dict(zip(tags, logs.tolist()))
    return summary, [tags[tag] for tag in np.argsort(-logs, kind="stable")], figures, []


def _evidence(lattices: LatticeBuilder, words: Strings, own_row: Ints, tags: list[str]) -> list[Evidence]:
    """The word's strongest features, with their weights for `tags`."""
    guesser = lattices.guesser
    hashes = guesser.known.features(words, np.zeros(1, bool), own_row)
    found = []
    for name, feature in zip(guesser.feature_names(), guesser.index.find(hashes)[0]):
        if feature >= 0:
            weights = _by_tag(lattices.model, guesser.parameters.weights, feature)
            found.append((name, _letters(name, words[0].lower()), {tag: weights.get(tag, 0.0) for tag in tags}))
    return sorted(found, key=lambda evidence: -max(map(abs, evidence[2].values())))[:EVIDENCE_SHOWN]


def _letters(feature_name: str, word: str) -> str:
    """The part of the word that a feature such as `suffix of 3` looks at."""
    size = next((int(part) for part in feature_name.split()[1:] if part.isdigit()), 0)
    letters = {"suffix": f"-{word[-size:]}", "prefix": f"{word[:size]}-", "known": word[:-size]}
    return letters.get(feature_name.split()[0], "") if size else ""


class Trellises:
    """Those of a batch of one sentence, in logs: viterbi, forward, backward and posterior; and emission."""

    def __init__(self, decoder: Decoder, batch: Batch) -> None:
        model = decoder.model
        self.words = batch.words.tolist()
        self.names = [*model.tags, START]
        # Any other model tags by the scoring lattice, whose cells are the textbook's own numbers.
        tags_by_other_scores = model.guesser or model.window or model.network or model.coarse
        build = decoder.lattices.for_tagging if tags_by_other_scores else decoder.lattices.for_scoring
        with placed_errors(batch):
            candidates = build(batch.words, batch.bounds)
            lattice, size = candidates.sized(decoder.scorer)
        offsets, tags, scores = candidates.by_token()
        path, [self.best_logprob], best = viterbi(decoder.scorer, lattice, size)
        posteriors = np.zeros(len(scores))
        [self.total_logprob], (forward, backward) = forward_backward(decoder.scorer, lattice, size, offsets, posteriors)
        if self.total_logprob == -np.inf:
            # The search for the nearest possible path has left its penalties in the cells, and nothing ran backward.
            best = np.where(forward > -np.inf, best, -np.inf)
            backward = np.full(size, -np.inf)
        # What `score` gives, which neither guesses at unknown words nor asks a classifier.
        self.sentence_logprob = decoder.logprobs(batch)[0]
        # For each word, the previous tag and its own on the best path.
        self.best: list[State] = list(pairwise([len(model.tags), *path.tolist()]))

        # For each word its states, in the order in which the kernels lay them out, after a cell for the start.
        columns = [column.tolist() for column in np.split(tags, offsets[1:-1])]
        tag_states: list[list[State]] = [list(product(column)) for column in columns]
        states = tag_states
        if model.settings.order == 2:
            neighbours = pairwise([[len(model.tags)], *columns])
            states = [[(previous, tag) for tag in column for previous in before] for before, column in neighbours]
        self.cells = {
            "emission": _labelled(scores, tag_states),
            "viterbi": _labelled(best[1:], states),
            "forward": _labelled(forward[1:], states),
            "backward": _labelled(backward[1:], states),
            "posterior": _labelled(logarithm(posteriors), tag_states),
        }

    def by_tag(self, kind: str) -> Iterator[dict[int, float]]:
        """For each word, a cell for each tag. At order 2, that takes the previous tag u out of each state:

        viterbi(t) = max viterbi(u, t),  forward(t) = Σ forward(u, t),
        backward(t) = Σ backward(u, t) forward(u, t) / forward(t)
        """
        for cells, forward in zip(self.cells[kind], self.cells["forward"]):
            tags = list(dict.fromkeys(state[-1] for state in cells))
            # [t, u]
            logs, weights = (np.reshape(list(each.values()), (len(tags), -1)) for each in (cells, forward))
            if kind == "backward":
                # Where no path reaches a tag, its states weigh the same.
                weights[weights.max(1) == -np.inf] = 0
                logs += weights - np.logaddexp.reduce(weights, 1, keepdims=True)
            yield dict(zip(tags, logs.max(1) if kind == "viterbi" else np.logaddexp.reduce(logs, 1)))


def _labelled(values: Floats, columns: list[list[State]]) -> list[dict[State, float]]:
    remaining = iter(values.tolist())
    return [dict(zip(column, remaining)) for column in columns]
