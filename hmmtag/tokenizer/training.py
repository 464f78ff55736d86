"""Fitting the classifiers that cut pieces into tokens and tokens into words, and find where sentences end."""

from collections import Counter, defaultdict
from difflib import SequenceMatcher
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints, SparseArray, chosen_rows, consecutive_offsets, offsets_of
from hmmtag.base.epochs import Epochs
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.text import _hashing
from hmmtag.text.strings import SPACE, Index, Strings, normalize
from hmmtag.tokenizer import _decisions, conventions
from hmmtag.tokenizer._characters import DIGIT, FIXED, LETTER, LONGEST_WORD, LOWER, MARK, SPACELESS, UPPER, WHOLE
from hmmtag.tokenizer._decisions import InnerSpaces, MultiwordUses, SentenceEnds, TokenStarts, WordBreaks
from hmmtag.tokenizer._logistic import TRUST_IN_RULES, Decisions, descend
from hmmtag.tokenizer._sentence_ends import find_sentence_ends
from hmmtag.tokenizer._token_rules import find_verdicts
from hmmtag.tokenizer.characters import Characters, Lexicon, RunningText
from hmmtag.tokenizer.conventions import PLAIN_BREAK, WORD_BREAK, BinaryClassifier, TokenRewrite
from hmmtag.tokenizer.multiwords import in_spelling_of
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
        return is_wrong[numbers] & is_counted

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
        bits = min(max((count * WEIGHTS_PER_EXAMPLE).bit_length(), FEWEST_WEIGHT_BITS), conventions.MOST_WEIGHT_BITS)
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


# A token that is one word less often than this is always taken to be several.
LEAST_SINGLE_USES = 0.02

Words = tuple[str, ...]


def list_multiwords(treebank: Treebank) -> dict[str, list[str]]:
    """The commonest words of each token that is usually several, and of each spelling that differs from that."""
    totals = np.bincount(treebank.tokens).tolist()
    analyses: defaultdict[str, Counter[Words]] = defaultdict(Counter)
    for token, words in treebank.multiwords.items():
        number = treebank.tokens[token]
        analyses[normalize(treebank.forms[number])][tuple(map(normalize, words))] += 1
        totals[number] -= 1
    lower_forms = {form.lower() for form in analyses}
    for form, total in zip(map(normalize, treebank.forms), totals):
        if total and form.lower() in lower_forms:
            analyses[form][(form,)] += total

    in_any_case: defaultdict[str, Counter[Words]] = defaultdict(Counter)
    for form, counts in analyses.items():
        for words, count in counts.items():
            in_any_case[form.lower()][tuple(word.lower() for word in words)] += count
    commonest = {form: _commonest(analyses.get(form, counts)) for form, counts in in_any_case.items()}
    listed = {form: words for form, words in commonest.items() if len(words) > 1}
    for form, counts in analyses.items():
        if _commonest(counts) != in_spelling_of(form, commonest[form.lower()]):
            listed[form] = _commonest(counts)
    return dict(sorted(listed.items()))


def _commonest(counts: Counter[Words]) -> list[str]:
    return list(counts.most_common(1)[0][0])


def learn_multiword_uses(
    treebank: Treebank, listed: dict[str, list[str]], lexicons: list[Lexicon]
) -> BinaryClassifier | None:
    """When a token that is usually several words is one."""
    is_listed = np.array([len(conventions.listed_words(listed, form)) > 1 for form in treebank.forms], bool)
    decisions = MultiwordUses(treebank.text, np.flatnonzero(is_listed[treebank.tokens]), lexicons[0])
    is_several = np.isin(np.arange(len(treebank.tokens)), list(treebank.multiwords))
    uses = Examples(decisions, is_several, treebank.folds, lexicons)
    is_chosen = uses.where_rules_err(LEAST_SINGLE_USES)
    return uses.fit(is_chosen) if is_chosen.any() else None


LEAST_ERRORS = 0.002
# A class of clitics is learnt, however rare, if so many different tokens have one.
LEAST_HOSTS = 10
# A rewrite is kept if so many different tokens need it, and it is among so many of the commonest.
LEAST_TOKENS = 2
MOST_REWRITES = 100
# The log odds that are needed to leave a clitic on its word.
JOINING_MARGIN = 3.0

# A rewrite, with the place where its old letters end.
Placed = tuple[int, TokenRewrite]


def learn_word_breaks(
    treebank: Treebank,
    listed: dict[str, list[str]],
    rules: Rules,
    lexicons: list[Lexicon],
    external: ExternalLexicon | None,
) -> tuple[list[TokenRewrite], BinaryClassifier | None]:
    """Each distinct token counts once, since new tokens resemble the rare ones."""
    if not listed:
        return [PLAIN_BREAK], None
    forms = list(map(normalize, treebank.forms))
    tokens = Characters(Strings.of(forms))
    needed = _needed_rewrites(forms, tokens, listed)
    counts = Counter(rewrite for _, rewrite in needed if rewrite != PLAIN_BREAK)
    common = [rewrite for rewrite, count in counts.most_common(MOST_REWRITES) if count >= LEAST_TOKENS]
    numbers = {rewrite: number for number, rewrite in enumerate([PLAIN_BREAK, *common])}
    right_rewrites = np.full(len(tokens.records), -1, np.int64)
    for place, rewrite in needed:
        right_rewrites[place] = numbers.get(rewrite, -1)

    verdicts, _ = find_verdicts(tokens, rules)
    olds = Characters(Strings.of([rewrite.old for rewrite in numbers]))
    decisions = WordBreaks(tokens, verdicts, (tokens.starts, tokens.ends), olds, rules.lexicon, external)
    _, first_uses = np.unique(treebank.tokens, return_index=True)
    folds = treebank.folds[first_uses].repeat(tokens.ends - tokens.starts + 1)
    breaks = Examples(decisions, right_rewrites >= 0, folds, lexicons)
    breaks.labels &= right_rewrites[breaks.places] == breaks.rows["rewrite"]
    contexts, is_error = breaks.contexts, breaks.labels != breaks.by_rules
    is_chosen = breaks.where_rules_err(LEAST_ERRORS)

    # [side, example] What a break would leave before it and after it, and a number for that part's side and category.
    sides = (breaks.rows["start"], breaks.places), (breaks.places, breaks.rows["end"])
    parts = np.array([tokens.hashes(*side) for side in sides])
    classes: Ints = 2 * rules.lexicon.find(parts)["category"] + np.array([[0], [1]])
    is_regular = is_error & np.isin(classes, _clitic_classes(classes[:, is_error], parts[:, is_error]))
    is_chosen |= np.isin(contexts, contexts[is_regular.any(0) & (breaks.rows["rewrite"] != _decisions.PLAIN)])
    # A plain break could be at any gap. Where it is rare, the classifier looks only beside a clitic, to stay quick.
    clitic_contexts = conventions.combined(classes, contexts)
    missed = clitic_contexts[is_regular & ~is_chosen]
    is_beside_clitic = np.isin(clitic_contexts, missed).any(0)
    covered = np.concatenate([contexts[is_chosen], ~contexts[is_beside_clitic], missed])
    if not len(covered):
        return [PLAIN_BREAK], None
    return list(numbers), breaks.fit(is_chosen | is_beside_clitic, -JOINING_MARGIN * breaks.by_rules, covered)


def _clitic_classes(classes: Ints, parts: Hashes) -> Ints:
    """The classes in which a few of these parts are cut from many words, as Latin -que is."""
    hosts = np.bincount(classes.ravel())
    _, firsts = np.unique(conventions.combined(parts, classes), return_index=True)
    return np.flatnonzero((hosts >= LEAST_HOSTS) & (hosts >= 2 * np.bincount(classes.ravel()[firsts])))


def _needed_rewrites(forms: list[str], tokens: Characters, listed: dict[str, list[str]]) -> list[Placed]:
    needed = []
    for form, start in zip(forms, tokens.starts.tolist()):
        words = conventions.listed_words(listed, form)
        if len(words) > 1 and max(len(form), *map(len, words)) <= _decisions.LONGEST_TOKEN:
            rewrites = rewrites_between(_lower(form), list(map(_lower, words)))
            needed += [(start + place, rewrite) for place, rewrite in rewrites]
    return needed


def rewrites_between(token: str, words: list[str]) -> list[Placed]:
    """The rewrites that turn a token into its words."""
    if "".join(words) == token:
        return [(place, PLAIN_BREAK) for place in accumulate(map(len, words[:-1]))]
    target = WORD_BREAK.join(words)
    # A change is a span of the token, and the span of its words that takes its place.
    # Letters change only together with a break: the next one, or else the last.
    changes: list[tuple[int, int, int, int]] = []
    lacks_break = False
    for operation, start, end, new_start, new_end in SequenceMatcher(None, token, target, autojunk=False).get_opcodes():
        if operation != "equal":
            if lacks_break or WORD_BREAK not in target[new_start:]:
                start, _, new_start, _ = changes.pop()
            changes.append((start, end, new_start, new_end))
            lacks_break = WORD_BREAK not in target[new_start:new_end]

    rewrites = []
    for start, end, new_start, new_end in changes:
        # Letters that are only inserted are tied to the one before them, or at the token's start to the one after.
        if start == end and target[new_start:new_end] != WORD_BREAK:
            if start:
                start, new_start = start - 1, new_start - 1
            else:
                end, new_end = end + 1, new_end + 1
        rewrites.append((end, TokenRewrite(token[start:end], target[new_start:new_end])))
    return rewrites


def _lower(text: str) -> str:
    """In lower case, and of the same length."""
    return "".join(character.lower()[0] for character in text)
