"""Learning where a piece is cut into tokens."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Bytes, Hashes, Ints, consecutive_offsets, lengths_of, rows_of
from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.kernels.tokenizing.features import LONGEST_WORD
from hmmtag.kernels.tokenizing.token_rules import Verdict
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing.characters import Characters, Parts
from hmmtag.tokenizing.classifier import BinaryClassifier
from hmmtag.tokenizing.gaps import gap_contexts, gap_features, gaps_at, word_matches
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.pieces import PieceCutter
from hmmtag.tokenizing.rules import cuts_by_rules
from hmmtag.training.tokenizer.classifiers import Examples, fit, where_rules_err
from hmmtag.training.tokenizer.text import Treebank

LEAST_ERRORS = 0.002
# The log odds that are needed to take back a cut after a word with a capital, since `Ron.` looks like `Rev.`
NAME_MARGIN = 1.5
# A known word is looked for among so many tokens in a row.
MOST_JOINED = 12


class GoldPieces(NamedTuple):
    """The distinct pieces of a treebank, each cut as it most often is."""

    characters: Characters
    is_cut: Bools
    # [piece] Its tokens with spaces between them; how often it is cut so; the fold where that first occurs.
    analyses: list[str]
    counts: Ints
    folds: Ints


def gold_pieces(treebank: Treebank) -> GoldPieces:
    kept = np.flatnonzero(treebank.has_spacing)
    # Spaces part the pieces, and newlines the tokens of a piece.
    forms = Strings.of([" ".join(SPACE.split(form)) for form in treebank.forms]).take(treebank.tokens[kept])
    text = forms.followed_by([" ", "\n"], (treebank.touches & ~treebank.ends_sentence)[kept].astype(np.int64))
    spaces = np.flatnonzero(np.frombuffer(text + b" ", np.uint8) == ord(" "))
    numbers, distinct = Strings(text, np.append(0, spaces[:-1] + 1), spaces).distinct()
    counts = np.bincount(numbers)

    listed = [" ".join(analysis.split()) for analysis in distinct.tolist()]
    commonest: dict[str, int] = {}
    for number in np.argsort(-counts, kind="stable").tolist():
        commonest.setdefault(listed[number].replace(" ", ""), number)
    commonest.pop("", None)
    chosen = np.array(list(commonest.values()), np.int64)
    analyses = [listed[number] for number in commonest.values()]

    is_space = Characters.of(Strings.of(analyses)).codes == ord(" ")
    is_cut = np.roll(is_space, 1)[~is_space]
    token_ends = np.cumsum(forms.ends - forms.starts + 1)
    folds = treebank.folds()[kept][np.searchsorted(token_ends, distinct.starts[chosen], "right")]
    return GoldPieces(Characters.of(Strings.of(list(commonest))), is_cut, analyses, counts[chosen], folds)


def learn_token_starts(gold: GoldPieces, verdicts: Bytes, lexicons: list[TokenLexicon]) -> BinaryClassifier:
    pieces = gold.characters
    by_rules = cuts_by_rules(verdicts)
    places = _inner_places(pieces, verdicts)
    contexts = gap_contexts(pieces, places, verdicts[places])
    chosen = where_rules_err(contexts, (by_rules != gold.is_cut)[places], LEAST_ERRORS)
    folds = gold.folds[np.searchsorted(pieces.ends, places[chosen])]
    chosen = chosen[np.argsort(folds, kind="stable")]
    folds.sort()
    gaps = gaps_at(pieces, verdicts, places[chosen])
    features = [
        gap_features(pieces, gaps.take(folds == fold), lexicon, word_matches(pieces, lexicon))
        for fold, lexicon in enumerate(lexicons)
    ]
    examples = Examples(contexts[chosen], np.concatenate(features), by_rules[gaps.places], gold.is_cut[gaps.places])
    follows_name = examples.by_rules & pieces.have(Trait.UPPER)[gaps.left_starts]
    return fit(examples, consecutive_offsets(gaps.places), -NAME_MARGIN * follows_name)


def _inner_places(pieces: Characters, verdicts: Bytes) -> Ints:
    """The gaps at which a piece could be cut."""
    is_open = verdicts != Verdict.FIXED
    is_open[pieces.starts] = False
    is_open[pieces.ends] = False
    return np.flatnonzero(is_open)


def _runs_of_tokens(tokens: Parts) -> list[tuple[Ints, Ints]]:
    """The first and last token of each run of two tokens in a piece, then of each run of three, and so on."""
    pieces = np.append(rows_of(tokens.bounds), -1)
    firsts = np.arange(len(tokens.starts), dtype=np.int64)
    runs = []
    for more in range(1, MOST_JOINED):
        firsts = firsts[pieces[firsts + more] == pieces[firsts]]
        if not len(firsts):
            break
        runs.append((firsts, firsts + more))
    return runs


def times_cut(gold: GoldPieces, strings: Hashes) -> Ints:
    """How often each string is a run of several tokens."""
    tokens = gold.characters.parts(gold.is_cut)
    counts = np.repeat(gold.counts, lengths_of(tokens.bounds))
    index = Index(strings)
    times = np.zeros(len(strings) + 1, np.int64)
    for firsts, lasts in _runs_of_tokens(tokens):
        np.add.at(times, index.find(gold.characters.hashes(tokens.starts[firsts], tokens.ends[lasts])), counts[firsts])
    return times[:-1]


def find_exceptions(gold: GoldPieces, verdicts: Bytes, cutter: PieceCutter) -> list[str]:
    pieces = gold.characters
    is_wrong = (cutter.cuts(pieces, verdicts) != gold.is_cut) & (verdicts != Verdict.FIXED)
    is_wrong[pieces.starts] = False
    is_wrong[pieces.ends] = False
    wrong = np.unique(np.searchsorted(pieces.ends, np.flatnonzero(is_wrong)))
    wrong = wrong[(pieces.ends - pieces.starts)[wrong] <= LONGEST_WORD]
    return sorted(gold.analyses[piece] for piece in wrong.tolist())
