"""What `inspect` shows: why a word gets its tags, which words a tag has, and the trellises of one sentence."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, Ints, logarithm
from hmmtag.base.errors import HmmtagError, TokenError
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._viterbi import viterbi
from hmmtag.hmm.decoder import Decoder, placed_errors
from hmmtag.hmm.gaussian_lattice import GaussianLatticeBuilder
from hmmtag.hmm.lattice import LatticeBuilder
from hmmtag.hmm.spelling import PLACEHOLDERS, WORD_CLASSES, describe
from hmmtag.hmm.tables import START, Hmm
from hmmtag.text.batch import Batch
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings

EVIDENCE_SHOWN = 8
TAGS_IN_EVIDENCE = 3


class Evidence(NamedTuple):
    """A feature of a word's spelling."""

    name: str
    # The part of the word that it stands for, if any.
    letters: str
    # Its log weight for each of the likeliest tags.
    weights: dict[str, float]


class WordAccount(NamedTuple):
    summary: str
    # Likeliest first.
    tags: list[str]
    # For each named figure, its value for each tag.
    figures: dict[str, dict[str, float]]
    evidence: list[Evidence]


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
    if seen:
        account = WordAccount(f"seen {times_seen:,.6g} times in training", list(seen), {"seen": seen}, [])
    else:
        account = WordAccount("unknown", [], {}, [])
    if isinstance(lattices, GaussianLatticeBuilder):
        return _with_densities(account, lattices, words)

    if row < 0 or lattices.lengths[row] == 0:
        return _as_unlisted(account, lattices, words, row)
    if model.guesser and times_seen <= model.settings.rare:
        account = _with_guess(account, lattices, words, row)
    if not seen:
        account = account._replace(summary="listed in the model")
    return _with_probabilities(account, model, row)


def _as_unlisted(account: WordAccount, lattices: LatticeBuilder, words: Strings, row: int) -> WordAccount:
    """For a word that has no tags of its own in the lexicon."""
    model = lattices.model
    word_class = int(describe(words).classes[0])
    if model.guesser:
        account = _with_guess(account, lattices, words, row)
        remark = f"its word class is {WORD_CLASSES[word_class]}, and its tags are guessed from its spelling"
    else:
        class_row = int(lattices.lexicon.class_rows[word_class])
        account = _with_probabilities(account, model, class_row)
        if class_row == lattices.fallback_row:
            remark = "the model cannot emit it, so its sentence scores -inf and its neighbours alone decide its tag"
        else:
            remark = f"it is read as {PLACEHOLDERS[class_row - len(model.words)]}"
    return account._replace(summary=f"{account.summary}; {remark}")


def _with_guess(account: WordAccount, lattices: LatticeBuilder, words: Strings, row: int) -> WordAccount:
    model = lattices.model
    own_row = np.array([row if row < len(model.words) else -1], np.int64)
    _, tags, probabilities = lattices.guesser.guess(words, np.zeros(1, bool), own_row)
    names = [model.tags[tag] for tag in tags]
    guess = dict(zip(names, probabilities.tolist()))
    evidence = _evidence(lattices, words, own_row, names[:TAGS_IN_EVIDENCE])
    return WordAccount(account.summary, names, account.figures | {"guess": guess}, evidence)


def _with_probabilities(account: WordAccount, model: Hmm, row: int) -> WordAccount:
    """Those of a row of the lexicon."""
    figures = dict(account.figures)
    weights = _by_tag(model, model.lexicon, row)
    if not model.is_hand_written:
        total = sum(weights.values())
        figures["P(tag|word)"] = {tag: weight / total for tag, weight in weights.items()}
    figures["P(word|tag)"] = _by_tag(model, model.emissions(), row)
    tags = {*weights, *figures.get("seen", {})}
    ranked = sorted(tags, key=lambda tag: (-weights.get(tag, 0), tag))
    return account._replace(tags=ranked, figures=figures)


def _by_tag(model: Hmm, table: SparseArray, row: int) -> dict[str, float]:
    """A row of a table [word or feature, tag]."""
    cells = table.where(table.axes[0] == row)
    return {model.tags[tag]: value for tag, value in zip(cells.axes[1].tolist(), cells.values.tolist())}


def _with_densities(account: WordAccount, lattices: GaussianLatticeBuilder, words: Strings) -> WordAccount:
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
        summary = f"{account.summary}; it stands for {meaning}"
    figures = dict(account.figures)
    figures["density"] = dict(zip(tags, np.exp(logs.clip(max=700)).tolist()))
    figures["log density"] = dict(zip(tags, logs.tolist()))
    ranked = [tags[tag] for tag in np.argsort(-logs, kind="stable")]
    return WordAccount(summary, ranked, figures, [])


def _evidence(lattices: LatticeBuilder, words: Strings, own_row: Ints, tags: list[str]) -> list[Evidence]:
    """The word's strongest features, with their weights for `tags`."""
    guesser = lattices.guesser
    hashes = guesser.extractor.features(words, np.zeros(1, bool), own_row)
    found = []
    for name, feature in zip(guesser.feature_names(), guesser.index.find(hashes)[0]):
        if feature >= 0:
            weights = _by_tag(lattices.model, guesser.parameters.weights, feature)
            found.append(Evidence(name, _letters(name, words[0].lower()), {tag: weights.get(tag, 0.0) for tag in tags}))
    return sorted(found, key=lambda evidence: -max(map(abs, evidence.weights.values())))[:EVIDENCE_SHOWN]


def _letters(feature_name: str, word: str) -> str:
    """The part of the word that a feature such as `suffix of 3` looks at."""
    kind, *others = feature_name.split()
    numbers = [int(part) for part in others if part.isdigit()]
    if not numbers:
        return ""
    size = numbers[0]
    letters = {"suffix": f"-{word[-size:]}", "prefix": f"{word[:size]}-", "known": word[:-size]}
    return letters.get(kind, "")


# Tag numbers: the word's own tag, after the previous one at order 2.
State = tuple[int, ...]
# For each word, the log value of each state.
Trellis = list[dict[State, float]]


class Trellises(NamedTuple):
    # The name of each tag, and last of the start.
    names: list[str]
    # By kind: viterbi, forward, backward and posterior; and emission, which has a score for each candidate tag.
    cells: dict[str, Trellis]
    # For each word, the previous tag and its own on the best path.
    best: list[State]
    best_logprob: float
    # Of all the paths through these trellises.
    total_logprob: float
    # What `score` gives, which neither guesses at unknown words nor asks a classifier.
    sentence_logprob: float

    def by_tag(self, kind: str) -> list[dict[int, float]]:
        """A trellis with a cell for each tag. At order 2, that takes the previous tag u out of each state:

        viterbi(t) = max viterbi(u, t),  forward(t) = Σ forward(u, t),
        backward(t) = Σ backward(u, t) forward(u, t) / forward(t)
        """
        columns = []
        for cells, forward in zip(self.cells[kind], self.cells["forward"]):
            states_of: dict[int, list[State]] = {}
            for state in cells:
                states_of.setdefault(state[-1], []).append(state)
            column = {}
            for tag, states in states_of.items():
                logs = np.array([cells[state] for state in states])
                if kind == "backward":
                    logs += _log_shares(np.array([forward[state] for state in states]))
                column[tag] = float(logs.max() if kind == "viterbi" else np.logaddexp.reduce(logs))
            columns.append(column)
        return columns


def _log_shares(logs: Floats) -> Floats:
    """Each value's share of their sum. If all are zero, their shares are equal."""
    total = np.logaddexp.reduce(logs)
    shares: Floats = logs - total if total > -np.inf else np.full(len(logs), -np.log(len(logs)))
    return shares


def trellises_of(decoder: Decoder, batch: Batch) -> Trellises:
    """For a batch of one sentence."""
    model = decoder.model
    # Any other model tags by the scoring lattice, whose cells are the textbook's own numbers.
    tags_by_other_scores = model.guesser or model.window or model.network or model.coarse
    build = decoder.lattices.for_tagging if tags_by_other_scores else decoder.lattices.for_scoring
    with placed_errors(batch):
        candidates = build(batch.words, batch.bounds)
        lattice, size = candidates.sized(decoder.scorer)
    offsets, candidate_tags, scores = candidates.by_token()
    path, best_logprobs, best = viterbi(decoder.scorer, lattice, size)
    posteriors = np.zeros(len(scores))
    totals, (forward, backward) = forward_backward(decoder.scorer, lattice, size, offsets, posteriors)
    if totals[0] == -np.inf:
        # The search for the nearest possible path has left its penalties in the cells, and nothing ran backward.
        best = np.where(forward > -np.inf, best, -np.inf)
        backward = np.full(size, -np.inf)

    boundary = len(model.tags)
    columns = [column.tolist() for column in np.split(candidate_tags, offsets[1:-1])]
    tag_states: list[list[State]] = [[(tag,) for tag in column] for column in columns]
    states = tag_states
    if model.settings.order == 2:
        # Each word's pairs of tags, in the order in which the kernels lay them out.
        neighbours = pairwise([[boundary], *columns])
        states = [[(previous, tag) for tag in column for previous in before] for before, column in neighbours]
    # A kernel's trellis begins with a cell for the start.
    cells = {
        "emission": _labelled(scores, tag_states),
        "viterbi": _labelled(best[1:], states),
        "forward": _labelled(forward[1:], states),
        "backward": _labelled(backward[1:], states),
        "posterior": _labelled(logarithm(posteriors), tag_states),
    }
    best_states: list[State] = list(zip([boundary, *path.tolist()], path.tolist()))
    sentence_logprob = decoder.logprobs(batch)[0]
    return Trellises([*model.tags, START], cells, best_states, best_logprobs[0], totals[0], sentence_logprob)


def _labelled(values: Floats, columns: Sequence[Sequence[State]]) -> Trellis:
    remaining = iter(values.tolist())
    return [dict(zip(column, remaining)) for column in columns]
