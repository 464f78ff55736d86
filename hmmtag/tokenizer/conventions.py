"""What a model knows of how its corpus is cut: the habits that the rules follow, and what training has learnt.

The closed classes that no treebank has in full are here too. docs/how-it-works/tokenizer.md says how all is used.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints, SparseArray
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.text.strings import Index, Strings, normalize


class Conventions(NamedTuple):
    """The words here are normalised. They are in lower case, but for whole words that always have a capital."""

    splits_hyphens: bool = False
    splits_slashes: bool = False
    # Whether a number keeps its full stop, as German and Hungarian ordinals do.
    has_ordinals: bool = False
    # Prefixes that keep their hyphen even so: the e of e-mail.
    prefixes: tuple[str, ...] = ()
    # What is split off the end of a word (n't) and off its start (l').
    clitics: tuple[str, ...] = ()
    elisions: tuple[str, ...] = ()
    # Words that the general rules would cut up, abbreviations above all.
    whole_words: tuple[str, ...] = ()
    # Words with spaces in them.
    phrases: tuple[str, ...] = ()
    # The user's word, which overrules all else: words that are one token, and tokens with a space at each cut.
    listed_words: tuple[str, ...] = ()
    listed_cuts: tuple[str, ...] = ()
    # A dictionary's words. They are one token too, but in a script without spaces they break no known word.
    entries: tuple[str, ...] = ()


# Words that the Penn Treebank and its heirs split, and clitics typed without their apostrophe.
SPLITS = (
    "can|not gon|na wan|na got|ta out|ta lem|me gim|me ai|nt ca|nt wo|nt do|nt did|nt does|nt is|nt are|nt was|nt "
    "were|nt has|nt have|nt had|nt could|nt would|nt should|nt i|m i|ve you|re you|ve you|ll they|re they|ve he|s "
    "she|s that|s there|s what|s t|is t|was t|were t|would"
).split()
UNITS = "am pm k m mm cm km kg lb lbs oz ft mb gb mph min mins hr hrs yr yrs bn day days year years x".split()
# After any other word in lower case, 'd is the ending of a verb, as in lov'd.
HOSTS_OF_D = (
    "i you he she it we they ye thou who that this there what where when why how which one someone anyone everyone "
    "somebody anybody everybody nobody"
).split()
# These keep their stop in any language.
TITLES = "mr. mrs. ms. dr. prof. st. jr. sr. vs. etc. inc. ltd. corp.".split()
# Abbreviations that stand before what they belong to, and so end no sentence. One with a capital needs it.
LEADING_ABBREVIATIONS = (
    "Mr. Mrs. Ms. Dr. Drs. Prof. Messrs. Mme. Mlle. Capt. Col. Gen. Lt. Lieut. Maj. Sgt. Cpl. Adm. Cmdr. Rev. Revd. "
    "Hon. Gov. Sen. Rep. Pres. Supt. Insp. Mt. P.S. Fig. Figs. Eq. Eqs. Vol. Vols. Chap. ch. viz. approx. cf. pp. vs. "
    "v. e.g. i.e."
).split()
OTHER_ABBREVIATIONS = "Esq. Bros. Dept. Univ. Ave. Blvd. ibid. vol. vols. eds. incl. esp. resp. al. Assoc.".split()
# Its apostrophe is no quotation mark, as in 'tis and 'twas.
ELIDED_IT = "'t"
# These are abbreviations only before a number. Elsewhere each is a word at the end of its sentence.
ONLY_BEFORE_NUMBERS = "no. nos. mob. eve. ref. refs. Art. Sec. Sect. Tab. ver.".split()
ABBREVIATIONS = [*LEADING_ABBREVIATIONS, *OTHER_ABBREVIATIONS, *ONLY_BEFORE_NUMBERS, ELIDED_IT]
# Words that have a capital only at the start of a sentence. A treebank teaches more.
STARTERS = (
    "i you he she it we they there this that these those the a an my your his her its our their and but or so yet if "
    "when while although because however then now what who why how where in on at for with as to of by from after not"
).split()
SAYING = (
    "said says asked asks answered replied replies cried cries exclaimed shouted shouts yelled screamed called "
    "whispered whispers muttered murmured demanded inquired enquired added continued repeated thought wondered "
    "snapped gasped growled roared begged pleaded insisted protested suggested told interrupted remarked retorted "
    "hissed bellowed drawled mumbled stammered barked snarled shrieked wailed moaned groaned grumbled sobbed urged "
    "warned explained announced declared observed echoed queried ordered commanded responded countered admitted wrote"
).split()
# The words that a treebank tags as it does these are verbs.
VERBS = ["said", "was"]
# A corpus that parts some of these French pronouns from their verb would part them all.
HYPHENATED_PRONOUNS = (
    "-je -tu -il -elle -on -ce -nous -vous -ils -elles -moi -toi -lui -leur -le -la -les -y -en -t-il -t-elle -t-on"
).split()


def is_english(conventions: Conventions) -> bool:
    return "n't" in conventions.clitics


# A classifier has at most 2 ** MOST_WEIGHT_BITS weights.
MOST_WEIGHT_BITS = 22


class BinaryClassifier:
    """It decides only in the contexts where training found the rules wrong, which keeps it safe and quick."""

    def __init__(self, contexts: Hashes, weights: SparseArray, width: int | None = None) -> None:
        self.contexts = contexts
        # Their number is a power of two.
        self.weights = weights
        # How many columns of features there were when it was trained.
        self.width = width
        self.index = Index(contexts)

    def __reduce__(self) -> tuple[type["BinaryClassifier"], tuple[Hashes, SparseArray, int | None]]:
        return BinaryClassifier, (self.contexts, self.weights, self.width)

    @cached_property
    def all_weights(self) -> np.ndarray:
        weights = np.zeros(self.weights.shape, np.float32)
        weights[self.weights.axes] = self.weights.values
        return weights


def combined(first: np.ndarray, *others: np.ndarray) -> Hashes:
    """One feature that has a value for each combination of these."""
    result = first.astype(np.uint64)
    for other in others:
        result *= np.uint64(0x9E3779B97F4A7C15)
        result += other.astype(np.uint64, copy=False)
    return result


# What stands between the words of a multiword token.
WORD_BREAK = "\n"


class TokenRewrite(NamedTuple):
    """Letters of a token, and what its words have in their place, with at least one WORD_BREAK."""

    old: str
    new: str


PLAIN_BREAK = TokenRewrite("", WORD_BREAK)


class LearntTokenizer(NamedTuple):
    # The words and tokens of the corpus, each in one of its spellings.
    strings: Strings
    # [string] Its usage (see _characters.pxd); a number for its commonest part of speech; and whether it was
    # one token more often than it was several.
    usages: Ints
    categories: Ints
    stays_whole: Bools

    # Whether a token begins at a gap between two characters. It is `None` if the corpus did not record its spaces.
    token_starts: BinaryClassifier | None = None
    # The pieces of the corpus that would otherwise be cut wrongly, each with spaces between its tokens.
    exceptions: Sequence[str] = ()

    # The words of the corpus's multiword tokens. A spelling with capitals is listed where it has other words.
    multiwords: Mapping[str, list[str]] = {}
    # Whether such a token is several words where it stands, for those that may be one, like French `des`.
    multiword_uses: BinaryClassifier | None = None
    # For new tokens: whether a rewrite applies at a gap. The first is the PLAIN_BREAK.
    rewrites: Sequence[TokenRewrite] = (PLAIN_BREAK,)
    word_breaks: BinaryClassifier | None = None

    # Whether a sentence ends between two tokens.
    sentence_ends: BinaryClassifier | None = None

    # The model's own. With it, in a language whose words have spaces: whether a space is inside a word.
    external_lexicon: ExternalLexicon | None = None
    inner_spaces: BinaryClassifier | None = None


def listed_words(multiwords: Mapping[str, list[str]], token: str) -> list[str]:
    """The words of a token as `LearntTokenizer.multiwords` has them, or else the token alone."""
    plain = normalize(token)
    return multiwords.get(plain) or multiwords.get(plain.lower()) or [token]
