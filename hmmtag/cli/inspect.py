"""hmmtag inspect"""

import json
import math
import os
from contextlib import suppress
from itertools import permutations

import numpy as np

from hmmtag.alignment.model import Aligner, load_aligner, words_of
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError, UsageError, warn
from hmmtag.cli import flags
from hmmtag.cli.flags import Flag, Invocation, columns, write_text
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.explanation import Trellises, explain_word, likeliest_words
from hmmtag.hmm.tables import END
from hmmtag.storage.handwritten import model_to_json
from hmmtag.storage.loading import load_model, model_path
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Strings

TRANSLATIONS_SHOWN = 10
WORDS_SHOWN = 10
DIMENSIONS_SHOWN = 6
# A float cannot hold a number whose natural log is much further from zero.
_LARGEST_LOG = 700
_TITLES = {
    "viterbi": "Viterbi: the probability of the best path to each cell",
    "forward": "Forward: the probability of the words so far, ending in each cell",
    "backward": "Backward: the probability of the remaining words, from each cell",
    "posterior": "Posterior: the probability of each tag, given the whole sentence",
}
_PARTS = {
    "lemmas": "lemmas",
    "tokenizer": "learnt tokeniser",
    "clusters": "word clusters",
    "external_lexicon": "external lexicon",
    "window": "window classifier",
    "network": "network",
    "coarse": "UPOS model",
}


@flags.command(
    "inspect",
    flags.model,
    Flag("--word W", "Show why this word, known or not, gets its tags."),
    Flag("--sentence S", "Show this sentence's Viterbi, forward, backward and posterior trellises."),
    flags.output,
    *flags.general("Write the --sentence's trellises as JSON, or the model in the hand-written first-order format."),
)
def run(call: Invocation) -> None:
    """Look inside a model.

    With no other flag: its settings, its tags and their likeliest words. For a word
    aligner: its settings, and with --word that word's translations.

    \b
    Example:
      hmmtag inspect -m en --word flies
      hmmtag inspect -m weather.json --sentence "beach inside beach"
    """
    word, sentence = _typed(call.word, "word"), _typed(call.sentence, "sentence")
    if word and (sentence or call.json):
        raise UsageError("--word goes with neither --sentence nor --json; give only one of them")
    model = _tagger_or_aligner(call.model)
    if isinstance(model, Aligner):
        if call.json or sentence:
            raise UsageError("--sentence and --json do not apply to a word aligner; see `hmmtag align -m MODEL --json`")
        text = translations_page(model, word) if word else aligner_overview(model)
    elif word:
        text = word_page(model, word)
    elif sentence:
        batch = model.splitter().split(Chunk(sentence.encode(), "--sentence"), "lines", False)
        trellises = Trellises(Decoder(model), batch)
        text = sentence_json(trellises) if call.json else sentence_page(model, trellises)
    elif call.json:
        if model.settings.order == 2 or model.counts.context or model.guesser:
            warn("the format has no trigrams, word context or guesser; only the first-order part is written")
        if model.gaussians and model.gaussians.vectors:
            warn("the format has no word vectors; what is written reads numbers, until train-em gives it --vectors")
        text = model_to_json(model)
    else:
        text = _facts(model) + "\n" + _tag_table(model)
    write_text(call.output, text)


def _tagger_or_aligner(name: str | None) -> Model | Aligner:
    try:
        return load_model(name)
    except HmmtagError:
        path = model_path(name)
        if os.path.isfile(path):  # a pipe cannot be read twice
            with suppress(HmmtagError):
                return load_aligner(path)
        raise


def _typed(text: str | None, flag: str) -> str | None:
    """An argument as UTF-8, whatever the locale made of it."""
    if text is None:
        return None
    text = text.encode(errors="surrogateescape").decode(errors="replace").strip()
    if not text.strip("\u200b\ufeff"):
        raise UsageError(f"--{flag} is empty")
    return " ".join(text.split())


def _listed(facts: dict[str, object]) -> str:
    return columns([[name, _spelled(value)] for name, value in facts.items() if value is not None], left=(0, 1))


def _spelled(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else str(value)


def aligner_overview(aligner: Aligner) -> str:
    facts = {"kind": "word aligner", **aligner.settings._asdict(), "threshold": f"{aligner.settings.threshold:g}"}
    facts |= {"source words": len(aligner.source.words), "target words": len(aligner.target.words)}
    return _listed(facts | {"word pairs": len(aligner.link_counts.values)})


def translations_page(aligner: Aligner, word: str) -> str:
    """The word is looked for in both languages."""
    form = words_of(Strings.of([word]), aligner.settings.prefix)[0]
    sides = {"source": aligner.source.words, "target": aligner.target.words}
    sections = []
    for axis, (side, other_side) in enumerate(permutations(sides)):
        for number in sides[side].equals(form):
            links = aligner.link_counts.where(aligner.link_counts.axes[axis] == number)
            rows = [["translation", "links", "share"]]
            for position in np.argsort(-links.values, kind="stable")[:TRANSLATIONS_SHOWN]:
                translation, count = sides[other_side][int(links.axes[1 - axis][position])], links.values[position]
                rows.append([translation, f"{count:,.1f}", f"{count / (links.values.sum() or 1):.1%}"])
            sections.append(f"As a {side} word:\n{columns(rows)}")
    return "\n".join([f"{word}: read as {form}\n", *(sections or ["Training saw it in neither language.\n"])])


def _facts(model: Model) -> str:
    gaussians = model.gaussians
    facts: dict[str, object] = {"made by": model.origin.method, "tags": len(model.tags)}
    if not gaussians or gaussians.vectors:
        facts["words"] = len(model.words)
    if not model.is_hand_written:
        facts["tokens"] = round((model.lexicon if gaussians else model.counts.emissions).values.sum())
        facts |= {**model.settings._asdict(), "column": model.origin.column, "tagset": model.origin.tagset}
    facts["end state"] = bool(model.transitions.has_end)
    if gaussians:
        facts |= dict.fromkeys(["context", "unknown", "rare"])  # these are settings for words
        facts |= {"emissions": "gaussian", "covariance": gaussians.kind, "dimensions": gaussians.dimensions}
        facts["vectors"] = len(gaussians.vectors.words) if gaussians.vectors else None
    facts["also has"] = ", ".join(name for part, name in _PARTS.items() if getattr(model, part) is not None) or None
    return _listed(facts)


def _tag_table(model: Model) -> str:
    # The cells under each heading.
    table = {"tag": model.tags}
    if not model.is_hand_written:
        table["share"] = [f"{share:.1%}" for share in model.lexicon.dense(1) / (model.lexicon.values.sum() or 1)]
    gaussians = model.gaussians
    if gaussians and not gaussians.vectors:
        table["mean"] = [_numbers(mean) for mean in gaussians.means]
        table["variance"] = [_numbers(gaussians.variances_of(tag)) for tag in range(len(model.tags))]
    else:
        table["likeliest words"] = [" ".join(words) for words in likeliest_words(model, WORDS_SHOWN)]
    left = [0] if "mean" in table else [0, len(table) - 1]
    return columns([list(table), *map(list, zip(*table.values()))], left)


def _numbers(vector: Floats) -> str:
    shown = ",".join(f"{number:.6g}" for number in vector[:DIMENSIONS_SHOWN])
    return shown + ",..." if len(vector) > DIMENSIONS_SHOWN else shown


def word_page(model: Model, word: str) -> str:
    summary, tags, figures, evidence = explain_word(Decoder(model).lattices, word)
    rows = [[tag, *(f"{by_tag.get(tag, 0):.4g}" for by_tag in figures.values())] for tag in tags]
    text = f"{word}: {summary}\n\n{columns([['tag', *figures], *rows])}"
    rows = [
        [name, letters, "  ".join(f"{tag} {weight:+.2f}" for tag, weight in weights.items())]
        for name, letters, weights in evidence
    ]
    return f"{text}\nThe guesser's strongest evidence, as log weights:\n{columns(rows, (0, 1, 2))}" if rows else text


def sentence_json(trellises: Trellises) -> str:
    """Each trellis is a list that has, for each word, a mapping from its possible tags to their probabilities."""
    names = trellises.names
    record: dict[str, object] = {"words": trellises.words, "tags": [names[state[-1]] for state in trellises.best]}
    for kind in _TITLES:
        logs = list(trellises.by_tag(kind))
        if any(_LARGEST_LOG < abs(log) < math.inf for column in logs for log in column.values()):
            problem = "its probabilities are beyond the range of a float"
            raise HmmtagError(f"--sentence: {problem}; shorten it, or drop --json")
        record[kind] = [{names[tag]: math.exp(log) for tag, log in sorted(column.items())} for column in logs]
    for name, log in ("best_logprob", trellises.best_logprob), ("logprob", trellises.total_logprob):
        record[name] = log if trellises.total_logprob > -math.inf else None
    return json.dumps(record, ensure_ascii=False) + "\n"


def sentence_page(model: Model, trellises: Trellises) -> str:
    """Emissions are shown only where no table of words holds them."""
    # The parts that weigh each word's candidates by its sentence.
    rescorers = " and ".join(f"the {_PARTS[part]}" for part in ("window", "coarse", "network") if getattr(model, part))
    legend = ["* marks the best path; a blank cell is a tag that the word cannot take."]
    titles = _TITLES
    if model.gaussians:
        legend = ["* marks the best path. Only the posteriors are true probabilities: the rest are densities."]
        titles = {"emission": "Emission: the density of each token, given each tag"} | _TITLES
    elif rescorers:
        legend.append("These are the scores that tagging uses. Only the posteriors are true probabilities.")
        titles = {"emission": f"Emission: each candidate's own, times its weight from {rescorers}"} | _TITLES
    if trellises.total_logprob == -math.inf:
        legend.append("The model cannot produce this sentence, so the marked path is only the nearest one.")
    if model.settings.order == 2:
        legend.append("In this second-order model a row is a pair: the previous tag, then the word's own.")

    tagged = [f"{word}/{trellises.names[state[-1]]}" for word, state in zip(trellises.words, trellises.best)]
    ending = f" (with the step to {END})" if model.transitions.has_end else ""
    totals: dict[str, object] = {
        "best path": " ".join(tagged),
        "its probability": _probability(trellises.best_logprob) + ending,
        "all paths": _probability(trellises.total_logprob),
    }
    if not math.isclose(trellises.sentence_logprob, trellises.total_logprob, abs_tol=1e-9):
        alone = "by the generative model alone, " if rescorers else ""
        reason = f"{alone}with unknown words as their classes{' and spellings' if model.guesser else ''}"
        totals["score"] = f"{_probability(trellises.sentence_logprob)} ({reason})"
    tables = [f"{title}\n{_table(trellises, kind)}" for kind, title in titles.items()]
    return "\n".join([*legend, "", *tables, _listed(totals)])


def _table(trellises: Trellises, kind: str) -> str:
    """A row for each state, and a column for each word."""
    rows = [["", *(f"{word} " for word in trellises.words)]]
    for state in sorted(set().union(*trellises.cells[kind])):
        row = [" ".join(trellises.names[tag] for tag in state)]
        for column, best in zip(trellises.cells[kind], trellises.best):
            mark = "*" if state == best[-len(state) :] else " "
            row.append(_probability(column[state]) + mark if state in column else "")
        rows.append(row)
    return columns(rows)


def _probability(logprob: float) -> str:
    """Even one that is too small or too large for a float."""
    if logprob == -math.inf or abs(logprob) < _LARGEST_LOG:
        return f"{math.exp(logprob):.6g}"
    exponent, fraction = divmod(logprob / math.log(10), 1)
    return f"{10**fraction:.6g}e{exponent:+.0f}"
