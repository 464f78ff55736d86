"""Fitting the classifiers that cut pieces into tokens and find where sentences end."""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints, chosen_rows, consecutive_offsets, offsets_of
from hmmtag.base.epochs import Epochs
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.text import _hashing
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer._characters import DIGIT, FIXED, LETTER, LONGEST_WORD, LOWER, MARK, SPACELESS, UPPER, WHOLE
from hmmtag.tokenizer._gap_decisions import InnerSpaces, TokenStarts
from hmmtag.tokenizer._logistic import TRUST_IN_RULES, Decisions, descend
from hmmtag.tokenizer._sentence_ends import find_sentence_ends
from hmmtag.tokenizer._token_decisions import SentenceEnds
from hmmtag.tokenizer.characters import Characters, Lexicon, RunningText
from hmmtag.tokenizer.learnt import MOST_WEIGHT_BITS, BinaryClassifier
from hmmtag.tokenizer.rules import Rules
from hmmtag.tokenizer.treebank_text import Treebank

EPOCHS = Epochs(steps=200_000, fewest=4, most=30, rate=0.1)
# The sum of squared gradients that each weight starts with, which damps its first steps.
DAMPING = 0.1
# Weights nearer to zero are dropped.
SMALLEST_WEIGHT = 0.02
WEIGHTS_PER_EXAMPLE = 64
FEWEST_WEIGHT_BITS = 12


class Examples:
    """The decisions in a treebank's text. `labels` and `folds` are by place, and each fold has its lexicon."""

    def __init__(self, decisions: Decisions, labels: Bools, folds: Ints, lexicons: list[Lexicon]) -> None:
        self._decisions, self._lexicons = decisions, lexicons
        self.rows = decisions.table()
        self.places, self.contexts, self.by_rules = self.rows["place"], self.rows["context"], self.rows["by_rules"] > 0
        self.labels, self._folds = labels[self.places], folds[self.places]

    def where_rules_err(
        self, least_share: float, among: Bools | bool = True, sources: Ints | None = None, least_sources: int = 1
    ) -> Bools:
        """Marks those of the contexts in which at least this share are errors. Elsewhere the rules are kept.

        The errors may have to be in several `sources`, such as sentences, so that an odd one overturns nothing.
        """
        numbers, firsts = _hashing.number(self.contexts.copy())
        is_counted = np.ones(len(numbers), bool) & among
        is_error = (self.labels != self.by_rules) & is_counted
        is_wrong = np.bincount(numbers, is_error) >= least_share * np.bincount(numbers, is_counted)
        if sources is not None:
            erring, _ = np.unique([numbers[is_error], sources[is_error]], axis=1)
            is_wrong &= np.bincount(erring, minlength=len(firsts)) >= least_sources
        is_chosen: Bools = is_wrong[numbers] & is_counted
        return is_chosen

    def fit(
        self, is_chosen: Bools, margins: np.ndarray | float = 0, contexts: Hashes | None = None, runs: int = 1
    ) -> BinaryClassifier:
        """The classifier is to decide in the chosen examples' contexts, or else in these.

        A margin is added to an example's score in training only. The weights make up for it, so that afterwards
        a yes needs that much more evidence, or with a negative margin a no does.
        The weights of several `runs` are averaged.
        """
        by_fold = [np.flatnonzero(is_chosen & (self._folds == fold)) for fold in range(len(self._lexicons))]
        features = np.concatenate(list(map(self._decisions.features, by_fold, self._lexicons)))
        chosen, count = np.concatenate(by_fold), len(features)
        chains = consecutive_offsets(self.places[chosen]) if self._decisions.are_linked else np.arange(count + 1)
        priors = (np.where(self.by_rules, TRUST_IN_RULES, -TRUST_IN_RULES) + margins).astype(np.float32)[chosen]
        bits = min(max((count * WEIGHTS_PER_EXAMPLE).bit_length(), FEWEST_WEIGHT_BITS), MOST_WEIGHT_BITS)
        by_run = np.zeros((runs, 1 << bits), np.float32)
        for seed, weights in enumerate(by_run):
            squares = np.full(1 << bits, DAMPING, np.float32)
            for order, rate in EPOCHS.over(count, seed, groups=len(chains) - 1):
                descend(features, priors, self.labels[chosen].view(np.uint8), chains, order, weights, squares, rate)
        weights = by_run.mean(axis=0)
        kept = np.flatnonzero(np.abs(weights) >= SMALLEST_WEIGHT)
        # Half precision is enough, and halves the file.
        values = weights[kept].astype(np.float16).astype(np.float64)
        contexts = np.unique(self.contexts[chosen] if contexts is None else contexts)
        return BinaryClassifier(contexts, SparseArray(weights.shape, (kept,), values), features.shape[1])


LEAST_ERRORS_AT_GAPS = 0.002
# A treebank teaches that names such as IL-6 are cut if it cuts this share of them, and so many different ones.
LEAST_CUT_SHARE, LEAST_CUT_NAMES = 0.6, 20
# It teaches that a sign stays on a word only in so many different pieces, since it has few and those are odd.
SIGNS, LEAST_JOINED_SIGNS = b"=<>+*^~|", 3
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
    text = forms.followed_by([" ", "\n"], treebank.touches[kept].astype(np.int64))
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

    is_space = Characters(Strings.of(analyses)).are(b" ")
    is_cut = np.roll(is_space, 1)[~is_space]
    token_ends = np.cumsum(forms.ends - forms.starts + 1)
    folds = treebank.folds[kept][np.searchsorted(token_ends, distinct.starts[chosen], "right")]
    return GoldPieces(Characters(Strings.of(list(commonest))), is_cut, analyses, counts[chosen], folds)


def learn_token_starts(
    gold: GoldPieces, verdicts: Bytes, lexicons: list[Lexicon], external: ExternalLexicon | None
) -> BinaryClassifier:
    pieces = gold.characters
    if pieces.have(SPACELESS).sum() <= pieces.have(LETTER).sum() / 2:
        external = None
    folds = gold.folds.repeat(pieces.ends - pieces.starts + 1)
    gaps = Examples(TokenStarts(pieces, verdicts, lexicons[0], external), gold.is_cut, folds, lexicons)
    sources, is_sign = pieces.string_at(gaps.places), pieces.are(SIGNS)
    is_name = gaps.rows["verdict"] == WHOLE
    is_at_sign = gaps.by_rules & (is_sign[gaps.places] | is_sign[gaps.places - 1])
    is_chosen = gaps.where_rules_err(LEAST_CUT_SHARE, is_name, sources, LEAST_CUT_NAMES)
    is_chosen |= gaps.where_rules_err(LEAST_ERRORS_AT_GAPS, is_at_sign, sources, LEAST_JOINED_SIGNS)
    is_chosen |= gaps.where_rules_err(LEAST_ERRORS_AT_GAPS, ~is_name & ~is_at_sign)
    margins = -NAME_MARGIN * (gaps.by_rules & pieces.have(UPPER)[gaps.rows["left_start"]])
    return gaps.fit(is_chosen, margins, runs=RUNS_WITH_LEXICON if external else 1)


def times_cut(gold: GoldPieces, strings: Index) -> Ints:
    """How often each string is a run of several tokens."""
    starts, ends = gold.characters.parts(gold.is_cut)
    pieces = np.append(gold.characters.string_at(starts), -1)
    times = np.zeros(len(strings.keys) + 1, np.int64)
    firsts = np.arange(len(starts))
    for more in range(1, MOST_JOINED):
        firsts = firsts[pieces[firsts + more] == pieces[firsts]]
        runs = gold.characters.hashes(starts[firsts], ends[firsts + more])
        np.add.at(times, strings.find(runs), gold.counts[pieces[firsts]])
    return times[:-1]


def find_exceptions(gold: GoldPieces, verdicts: Bytes, is_cut: Bools) -> list[str]:
    """The short pieces in which these cuts are wrong."""
    pieces = gold.characters
    is_wrong = (is_cut != gold.is_cut) & (verdicts != FIXED)
    is_wrong[pieces.starts] = is_wrong[pieces.ends] = False
    wrong = np.unique(pieces.string_at(np.flatnonzero(is_wrong)))
    wrong = wrong[(pieces.ends - pieces.starts)[wrong] <= LONGEST_WORD]
    return sorted(gold.analyses[piece] for piece in wrong.tolist())


def learn_inner_spaces(
    treebank: Treebank, lexicons: list[Lexicon], external: ExternalLexicon
) -> BinaryClassifier | None:
    """It decides only between such kinds of syllable as the treebank joins."""
    by_form = [form.split() for form in treebank.forms]
    syllables, offsets = chosen_rows(offsets_of(list(map(len, by_form))), treebank.tokens)
    is_joined, may_join = np.ones((2, len(syllables)), bool)
    is_joined[offsets[1:] - 1] = False
    may_join[offsets[1:] - 1] = ~treebank.touches & ~treebank.ends_sentence
    text = RunningText.of(Characters(Strings.of_rows(by_form)), syllables)
    folds = treebank.folds.repeat(np.diff(offsets))
    spaces = Examples(InnerSpaces(text, may_join, lexicons[0], external), is_joined, folds, lexicons)
    if not spaces.labels.any():
        return None
    return spaces.fit(np.ones(len(spaces.labels), bool), contexts=spaces.contexts[spaces.labels])


LEAST_ERRORS_AT_ENDS = 0.04
# The log odds that an end needs where no mark shows it. A corpus that often lacks marks must not teach a model to
# cut up text that has them. In a language with no marks, such as Thai, it is the lack of an end that needs them.
UNMARKED_MARGIN = 0.75
# Those that it needs at a comma, and at a colon or semicolon before lower case. Letters and laws end so, not novels.
COMMA_MARGIN, CLAUSE_MARGIN = 2.0, 4.0


def learn_sentence_ends(treebank: Treebank, rules: Rules, lexicons: list[Lexicon]) -> BinaryClassifier | None:
    """The ends of paragraphs teach nothing: they need no classifier, and headings would have it cut at capitals."""
    text, forms = treebank.text, treebank.text.characters
    find_sentence_ends(text, rules)
    ends = Examples(SentenceEnds(text, rules.lexicon), treebank.ends_sentence, treebank.folds, lexicons)
    tokens = ends.places
    is_chosen = ends.where_rules_err(LEAST_ERRORS_AT_ENDS, treebank.has_spacing[tokens], treebank.sentences[tokens], 2)
    if not is_chosen.any():
        return None
    lasts = text.tokens["end"] - 1
    ends_in_word = forms.have(LETTER | MARK | DIGIT)[lasts]
    has_marks = ends_in_word[treebank.ends_sentence].mean() < 0.9
    margins = (UNMARKED_MARGIN if has_marks else -UNMARKED_MARGIN) * ends_in_word
    margins += COMMA_MARGIN * forms.are(b",")[lasts]
    margins += CLAUSE_MARGIN * (forms.are(b";:")[lasts] & np.roll(forms.have(LOWER)[text.tokens["start"]], -1))
    return ends.fit(is_chosen, margins[tokens])
