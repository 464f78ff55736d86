"""Keeping a corpus's e-mail addresses, web addresses and long numbers out of its model.

Before any part learns from the corpus, each gives way to a mask of its shape, such as `xxx@xxxxx.com` or `000-0000`.
"""

import random
import re
import string
from collections.abc import Iterable, Iterator
from copy import copy

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints, lengths_of, offsets_of, ranges
from hmmtag.base.errors import warn
from hmmtag.formats.conllu import SourceLines, with_spacing
from hmmtag.text import strings
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.strings import Strings, distinct_rows, encode, join, join_groups, normalize, replaced, rewritten

_COMMON_DOMAINS = "com|org|net|edu|gov|info|biz"
_OTHER_DOMAINS = (
    "mil|int|io|app|dev|example|eu|uk|us|ca|au|nz|de|fr|es|it|nl|be|ch|at|se|no|dk|fi|pl|cz|sk|hu|ro|ru|ua|tr|gr|pt|br|"
    "cn|jp|kr|tw|hk|in|il|vn|th|za|mx|ar|ie|co|tv|ai"
)
_PRIVATE = rf"""(?x)
    [\w.]@\w                                                          # an e-mail address
    | :// | (?i:www\.\w | mailto:) | \w\.[a-z]{{2,}}/                 # a web address
    | \w\.(?:(?i:{_COMMON_DOMAINS}) | (?<=\w\w\.)(?:{_OTHER_DOMAINS}))(?![A-Za-z])
    | \w\?\w+[=&]                                                     # its query, where that was typed apart
    | \d(?:[-–./,'()\s]{{0,2}}\d){{6}}                                # seven digits
"""
# Every match has one of these bytes. The last four begin the digits and full-width marks of other scripts.
_SUSPECT_BYTES = b"@:.?0123456789\xd9\xdb\xe0\xef"
# These say what kind of thing an address is, and not whose.
_KEPT_PARTS = f"https?|www|mailto|html?|{_COMMON_DOMAINS}"
# In a script without spaces, an address ends where that script goes on.
_SPACELESS = "\u0e00-\u0eff\u2e80-\u9fff"
_MASKED_SIGNS = {"0": string.digits, "x": string.ascii_lowercase, "X": string.ascii_uppercase}
MOST_STAND_INS = 50


def is_private(text: str) -> bool:
    return bool(re.search(_PRIVATE, normalize(text)))


def masked(word: str) -> str:
    """It has as many bytes as the word."""
    return re.sub(r"[^\W\d_]+|\d+", _masked_run, word)


def _masked_run(run: re.Match[str]) -> str:
    if re.fullmatch(_KEPT_PARTS, run[0].lower()):
        return run[0]
    return "".join(("0" if sign.isdecimal() else "X" if sign.isupper() else "x") * len(encode(sign)) for sign in run[0])


def are_private(words: Strings) -> Bools:
    """A mask counts as private too."""
    suspects = strings.holding(words, _SUSPECT_BYTES)
    numbers, distinct = words.take(suspects).distinct()
    verdicts = np.zeros(len(words), bool)
    verdicts[suspects] = np.array(list(map(is_private, distinct.tolist())), bool)[numbers]
    return verdicts


def stand_ins_for(words: Strings, frequencies: Floats, seed: int) -> tuple[Ints, Strings]:
    """Random words of each mask's shape, one for each of its sightings, and the mask that each stands for.

    From a mask itself the guesser would learn only what its zeros mean, and from a common one nothing at all.
    """
    is_mask = are_private(words)
    masks = np.repeat(np.flatnonzero(is_mask), np.ceil(frequencies[is_mask]).clip(max=MOST_STAND_INS).astype(np.int64))
    choose = random.Random(int(seed)).choice
    stand_ins = ["".join(choose(_MASKED_SIGNS.get(sign, sign)) for sign in mask) for mask in words.take(masks).tolist()]
    return masks, Strings.of(stand_ins)


def masked_batches(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same text for training, with masks in its words, its lemmas and the CoNLL-U that the tokeniser reads."""
    return (_masked_batch(batch) if batch.sentence_count else batch for batch in batches)


def masked_if_corpus(batches: Iterable[Batch]) -> Iterator[Batch]:
    """For a dictionary, which may be a tagged corpus. A list that the user typed stays as it is."""
    is_corpus = False
    for batch in batches:
        if batch.words:
            is_corpus = is_corpus or _is_running_text(batch)
            yield _masked_batch(batch) if is_corpus else batch


def _is_running_text(batch: Batch) -> bool:
    count = len(batch.words)
    # These are the formats of lists and tables, whose rows need not be sentences.
    if batch.format not in ("tokens", "tsv", "csv"):
        return count > batch.sentence_count
    repeats = count - len(distinct_rows(batch.words, batch.tags or batch.words)[1])
    return repeats > max(count / 10, 3) or batch.words[count - 1] in strings.TERMINALS + strings.SURE_TERMINALS


def _masked_batch(batch: Batch) -> Batch:
    source = batch.source_text
    with_tokens, touches = with_spacing(batch)
    tokens = with_tokens.typed()
    touches &= ~batch.ends_sentence()[tokens.bounds[1:] - 1]
    is_hidden_token = _private_tokens(tokens.forms, touches)
    is_hidden = np.repeat(is_hidden_token, lengths_of(tokens.bounds)) | are_private(batch.words)
    if is_hidden.mean() > 0.5 and len(is_hidden) >= 20:
        problem = "most words are addresses or long numbers, of which a model learns only the shape"
        warn(f"{batch.source}: {problem}; to keep them, give --unknown single")

    lemmas = batch.lemmas
    if lemmas:
        # An address that was typed with a space is the lemma of its first word.
        lemmas = rewritten(lemmas, _SUSPECT_BYTES, lambda lemma: MISSING if is_private(lemma) else lemma)
        lemmas = _with_masks(lemmas, is_hidden, batch.words)
    if isinstance(source, SourceLines) and is_hidden_token.any():
        # The forms are spans of the source's text with a newline before it.
        hidden = tokens.forms.take(is_hidden_token)
        source = copy(source)
        source.data = _overwritten(source.data, hidden.starts + source.start - 1, _masks_of(hidden))
    return batch._replace(words=_with_masks(batch.words, is_hidden, batch.words), lemmas=lemmas, source_text=source)


def _private_tokens(forms: Strings, touches: Bools) -> Bools:
    """Tokens with no space between them are judged together, since a corpus may cut `555-0147` in three."""
    bounds = np.append(0, np.flatnonzero(~touches) + 1)
    pieces = join_groups(bounds, "", forms)
    is_hidden = np.zeros(len(forms), bool)
    for piece in np.flatnonzero(are_private(pieces)).tolist():
        first, last = bounds[piece : piece + 2]
        tokens = list(map(normalize, forms.take(slice(first, last)).tolist()))
        offsets = offsets_of(list(map(len, tokens)))
        for run in re.finditer(f"[^{_SPACELESS}]+", "".join(tokens)):
            if is_private(run[0]):
                low, high = offsets.searchsorted(run.start(), "right") - 1, offsets.searchsorted(run.end())
                is_hidden[first + low : first + high] = True
    return is_hidden


def _masks_of(words: Strings) -> Strings:
    return Strings.of(list(map(masked, words.tolist())))


def _with_masks(column: Strings, is_hidden: Bools, words: Strings) -> Strings:
    """The column, with the mask of each hidden word in that word's place."""
    return replaced(column, np.flatnonzero(is_hidden), _masks_of(words.take(is_hidden))) if is_hidden.any() else column


def _overwritten(data: bytes, starts: Ints, new: Strings) -> bytes:
    codes = np.frombuffer(data, np.uint8).copy()
    codes[ranges(starts, new.ends - new.starts)] = np.frombuffer(join(new).data, np.uint8)
    return codes.tobytes()
