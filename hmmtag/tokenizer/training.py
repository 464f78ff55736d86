"""Fitting the classifiers that cut pieces into tokens and find where sentences end."""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints, chosen_rows, consecutive_offsets, offsets_of, rows_of
from hmmtag.base.epochs import Epochs
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.text import _hashing
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer._characters import Trait, Verdict, match_words
from hmmtag.tokenizer._features import LONGEST_WORD, find_gaps, sentence_end_features
from hmmtag.tokenizer._logistic import TRUST_IN_RULES, descend
from hmmtag.tokenizer.characters import Characters
from hmmtag.tokenizer.external_words import Spaces, letter_matches
from hmmtag.tokenizer.learnt import MOST_WEIGHT_BITS, BinaryClassifier, TokenLexicon
from hmmtag.tokenizer.pieces import PieceCutter, gap_contexts, token_start_features
from hmmtag.tokenizer.rules import cuts_by_rules
from hmmtag.tokenizer.sentences import SentenceRules
from hmmtag.tokenizer.treebank_text import Treebank

EPOCHS = Epochs(steps=200_000, fewest=4, most=30, rate=0.1)
# The sum of squared gradients that each weight starts with, which damps its first steps.
DAMPING = 0.1
# Weights nearer to zero are dropped.
SMALLEST_WEIGHT = 0.02
WEIGHTS_PER_EXAMPLE = 64
FEWEST_WEIGHT_BITS = 12


def where_rules_err(
    contexts: Hashes, is_error: Bools, least_share: float, sources: Ints | None = None, least_sources: int = 2
) -> Ints:
    """The examples of the contexts in which at least this share are errors. Elsewhere the rules are kept.

    If each example's sentence or piece is given, the errors must be in several, so that an odd one overturns nothing.
    """
    numbers, firsts = _hashing.number(contexts)
    is_wrong = np.bincount(numbers, is_error) >= least_share * np.bincount(numbers)
    if sources is not None:
        erring, _ = np.unique([numbers[is_error], sources[is_error]], axis=1)
        is_wrong &= np.bincount(erring, minlength=len(firsts)) >= least_sources
    return np.flatnonzero(is_wrong[numbers])


def fit(
    contexts: Hashes,
    features: Hashes,
    by_rules: Bools,
    labels: Bools,
    places: Ints | None = None,
    margins: np.ndarray | float = 0,
    runs: int = 1,
) -> BinaryClassifier:
    """The classifier is to decide in these `contexts`. The examples at adjacent `places` are decided together.

    A margin is added to an example's score in training only. The weights make up for it, so that afterwards
    a yes needs that much more evidence, or with a negative margin a no does.
    The weights of several `runs` are averaged.
    """
    count = len(labels)
    chains = np.arange(count + 1, dtype=np.int64) if places is None else consecutive_offsets(places)
    offsets = (np.where(by_rules, TRUST_IN_RULES, -TRUST_IN_RULES) + margins).astype(np.float32)
    bits = min(max((count * WEIGHTS_PER_EXAMPLE).bit_length(), FEWEST_WEIGHT_BITS), MOST_WEIGHT_BITS)
    by_run = np.zeros((runs, 1 << bits), np.float32)
    for seed, weights in enumerate(by_run):
        squares = np.full(1 << bits, DAMPING, np.float32)
        for order, rate in EPOCHS.over(count, seed, groups=len(chains) - 1):
            descend(features, offsets, labels.view(np.uint8), chains, order, weights, squares, rate)
    weights = by_run.mean(axis=0)
    kept = np.flatnonzero(np.abs(weights) >= SMALLEST_WEIGHT)
    # Half precision is enough, and halves the file.
    values = weights[kept].astype(np.float16).astype(np.float64)
    return BinaryClassifier(np.unique(contexts), SparseArray(weights.shape, (kept,), values), features.shape[1])


LEAST_ERRORS_AT_GAPS = 0.002
# A treebank teaches that names such as IL-6 are cut if it cuts this share of them, and so many different ones.
LEAST_CUT_SHARE, LEAST_CUT_NAMES = 0.6, 20
# It teaches that a sign stays on a word only in so many different pieces, since it has few and those are odd.
SIGNS, LEAST_JOINED_SIGNS = list(b"=<>+*^~|"), 3
# The log odds that are needed to take back a cut after a word with a capital, since `Ron.` looks like `Rev.`
NAME_MARGIN = 1.5
# A lexicon's many features make the weights depend more on the order of the examples.
RUNS_WITH_LEXICON = 3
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
    gaps = _open_gaps(pieces, verdicts)
    places, *_, left_starts, _ = gaps
    contexts = gap_contexts(pieces, places, verdicts[places])
    by_rules, labels = cuts_by_rules(verdicts[places]), gold.is_cut[places]
    numbers = np.searchsorted(pieces.ends, places)

    def erring(is_of_kind: Bools, least_share: float, least_pieces: int) -> Ints:
        some = np.flatnonzero(is_of_kind)
        return some[
            where_rules_err(contexts[some], (by_rules != labels)[some], least_share, numbers[some], least_pieces)
        ]

    is_name = verdicts[places] == Verdict.WHOLE
    is_at_sign = by_rules & (np.isin(pieces.codes[places], SIGNS) | np.isin(pieces.codes[places - 1], SIGNS))
    chosen = np.concatenate(
        [
            erring(is_name, LEAST_CUT_SHARE, LEAST_CUT_NAMES),
            erring(is_at_sign, LEAST_ERRORS_AT_GAPS, LEAST_JOINED_SIGNS),
            erring(~is_name & ~is_at_sign, LEAST_ERRORS_AT_GAPS, 1),
        ]
    )
    folds = gold.folds[numbers]
    chosen = chosen[np.lexsort((chosen, folds[chosen]))]
    is_spaceless = pieces.have(Trait.SPACELESS).sum() > pieces.have(Trait.LETTER).sum() / 2
    listed = letter_matches(pieces, lexicons[0].external if is_spaceless else None)
    features = []
    for fold, lexicon in enumerate(lexicons):
        some = gaps[:, chosen[folds[chosen] == fold]].copy()
        features.append(token_start_features(pieces, some, lexicon, match_words(pieces, lexicon.index), listed))
    margins = -NAME_MARGIN * (by_rules & pieces.have(Trait.UPPER)[left_starts])[chosen]
    examples = contexts[chosen], np.concatenate(features), by_rules[chosen], labels[chosen], places[chosen]
    return fit(*examples, margins, runs=RUNS_WITH_LEXICON if listed else 1)


def _open_gaps(pieces: Characters, verdicts: Bytes) -> Ints:
    """The table of the gaps at which a piece could be cut."""
    gaps = find_gaps(pieces, verdicts)
    return gaps.compress(verdicts[gaps[0]] != Verdict.FIXED, axis=1)


def times_cut(gold: GoldPieces, strings: Hashes) -> Ints:
    """How often each string is a run of several tokens."""
    tokens = gold.characters.parts(gold.is_cut)
    pieces = np.append(rows_of(tokens.bounds), -1)
    index = Index(strings)
    times = np.zeros(len(strings) + 1, np.int64)
    firsts = np.arange(len(tokens.starts), dtype=np.int64)
    for more in range(1, MOST_JOINED):
        firsts = firsts[pieces[firsts + more] == pieces[firsts]]
        runs = gold.characters.hashes(tokens.starts[firsts], tokens.ends[firsts + more])
        np.add.at(times, index.find(runs), gold.counts[pieces[firsts]])
    return times[:-1]


def find_exceptions(gold: GoldPieces, verdicts: Bytes, cutter: PieceCutter) -> list[str]:
    pieces = gold.characters
    places = _open_gaps(pieces, verdicts)[0]
    is_wrong = cutter.cuts(pieces, verdicts) != gold.is_cut
    wrong = np.unique(np.searchsorted(pieces.ends, places[is_wrong[places]]))
    wrong = wrong[(pieces.ends - pieces.starts)[wrong] <= LONGEST_WORD]
    return sorted(gold.analyses[piece] for piece in wrong.tolist())


def learn_inner_spaces(treebank: Treebank, lexicon: ExternalLexicon) -> BinaryClassifier | None:
    """It decides only between such kinds of syllable as the treebank joins."""
    by_form = [form.split() for form in treebank.forms]
    spelt = Characters.of(Strings.of_rows(by_form))
    syllables, offsets = chosen_rows(offsets_of(list(map(len, by_form))), treebank.tokens)
    is_joined = np.ones(len(syllables), bool)
    is_joined[offsets[1:] - 1] = False
    may_join = is_joined.copy()
    may_join[offsets[1:] - 1] = ~treebank.touches & ~treebank.ends_sentence
    spaces = Spaces(spelt, spelt.starts[syllables], spelt.ends[syllables], may_join, lexicon)
    labels = is_joined[spaces.tokens]
    if not labels.any():
        return None
    return fit(spaces.contexts[labels], spaces.features(slice(None)), spaces.are_listed, labels, spaces.tokens)


LEAST_ERRORS_AT_ENDS = 0.04
# The log odds that an end needs where no mark shows it. A corpus that often lacks marks must not teach a model to
# cut up text that has them. In a language with no marks, such as Thai, it is the lack of an end that needs them.
UNMARKED_MARGIN = 0.75
# Those that it needs at a comma, and at a colon or semicolon before lower case. Letters and laws end so, not novels.
COMMA_MARGIN, CLAUSE_MARGIN = 2.0, 4.0


def learn_sentence_ends(
    treebank: Treebank, rules: SentenceRules, lexicons: list[TokenLexicon]
) -> BinaryClassifier | None:
    """The ends of paragraphs teach nothing: they need no classifier, and headings would have it cut at capitals."""
    text = treebank.running_text()
    by_rules, tokens, contexts = rules.ends(text)
    tokens, contexts = tokens[treebank.has_spacing[tokens]], contexts[treebank.has_spacing[tokens]]
    labels = treebank.ends_sentence
    sentences: Ints = np.cumsum(labels)[tokens] - labels[tokens]
    chosen = where_rules_err(contexts, (by_rules != labels)[tokens], LEAST_ERRORS_AT_ENDS, sentences)
    tokens = tokens[chosen]
    if not len(tokens):
        return None
    folds = treebank.folds()[tokens]
    features = [
        sentence_end_features(text, by_rules, tokens[folds == fold], lexicon) for fold, lexicon in enumerate(lexicons)
    ]
    ends_in_word = text.characters.have(Trait.LETTER | Trait.MARK | Trait.DIGIT)[text.ends - 1]
    has_marks = ends_in_word[labels].mean() < 0.9
    margins = (UNMARKED_MARGIN if has_marks else -UNMARKED_MARGIN) * ends_in_word[tokens]
    marks = text.characters.codes[text.ends[tokens] - 1]
    precedes_lower_case = text.characters.have(Trait.LOWER)[text.starts[tokens + 1]]
    margins += COMMA_MARGIN * (marks == ord(",")) + CLAUSE_MARGIN * (np.isin(marks, list(b";:")) & precedes_lower_case)
    return fit(contexts[chosen], np.concatenate(features), by_rules[tokens], labels[tokens], margins=margins)
