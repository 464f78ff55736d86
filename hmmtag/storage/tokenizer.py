"""The learnt tokeniser of a model file."""

from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header, narrowed, packed_sparse, packed_strings
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.learnt import (
    MOST_WEIGHT_BITS,
    PLAIN_BREAK,
    WORD_BREAK,
    BinaryClassifier,
    LearntTokenizer,
    TokenRewrite,
)

_CLASSIFIERS = ("token_starts", "multiword_uses", "word_breaks", "sentence_ends")
_BY_STRING = ("usages", "categories", "stays_whole")
_LARGEST_WEIGHT = 1e4


def pack(learnt: LearntTokenizer) -> tuple[Header, Arrays]:
    header: Header = {"rewrites": learnt.rewrites}
    arrays = {f"tokenizer.{name}": narrowed(getattr(learnt, name)) for name in _BY_STRING}
    strings = {
        "strings": learnt.strings,
        "exceptions": Strings.of(learnt.exceptions),
        "multiwords": Strings.of([WORD_BREAK.join([token, *words]) for token, words in learnt.multiwords.items()]),
    }
    for name, listed in strings.items():
        arrays |= packed_strings(f"tokenizer.{name}", f"tokenizer.{name}.lengths", listed)
    for name in _CLASSIFIERS:
        classifier: BinaryClassifier | None = getattr(learnt, name)
        if classifier:
            header[name] = classifier.weights.shape[0].bit_length() - 1
            arrays[f"tokenizer.{name}.contexts"] = classifier.contexts
            arrays |= packed_sparse(f"tokenizer.{name}", classifier.weights)
    return header, arrays


def unpack(header: Header, arrays: CheckedArrays) -> LearntTokenizer:
    def strings(name: str) -> Strings:
        return arrays.strings(f"tokenizer.{name}", f"tokenizer.{name}.lengths")

    def classifier(name: str) -> BinaryClassifier | None:
        return _classifier(f"tokenizer.{name}", typed(header[name], int, name), arrays) if name in header else None

    multiwords = [row.split(WORD_BREAK) for row in strings("multiwords").tolist()]
    rewrites = typed(header["rewrites"], tuple[tuple[str, ...], ...], "tokenizer.rewrites")
    learnt = LearntTokenizer(
        strings=strings("strings"),
        usages=arrays.integers("tokenizer.usages", 256),
        categories=arrays.integers("tokenizer.categories", 256),
        stays_whole=arrays.integers("tokenizer.stays_whole", 2).astype(bool),
        token_starts=classifier("token_starts"),
        exceptions=strings("exceptions").tolist(),
        multiwords={token: words for token, *words in multiwords},
        multiword_uses=classifier("multiword_uses"),
        rewrites=[TokenRewrite(*rewrite) for rewrite in rewrites],
        word_breaks=classifier("word_breaks"),
        sentence_ends=classifier("sentence_ends"),
    )
    for name in _BY_STRING:
        require(len(getattr(learnt, name)) == len(learnt.strings), f"tokenizer.{name}")
    require(learnt.rewrites[:1] == [PLAIN_BREAK], "tokenizer.rewrites")
    words = [word for row in multiwords for word in row]
    require(all(word.strip() for word in words), "tokenizer.multiwords")
    # Words go into lines and cells of the output.
    written = "".join([*words, *(rewrite.new.replace(WORD_BREAK, "") for rewrite in learnt.rewrites)])
    require(not SPACE.search(written.replace(" ", "")), "tokenizer.multiwords")
    return learnt


def _classifier(name: str, bits: int, arrays: CheckedArrays) -> BinaryClassifier:
    require(1 <= bits <= MOST_WEIGHT_BITS, name)
    weights = arrays.sparse(name, 1 << bits, least=-_LARGEST_WEIGHT, most=_LARGEST_WEIGHT)
    return BinaryClassifier(arrays.hashes(f"{name}.contexts"), weights)
