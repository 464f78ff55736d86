"""hmmtag inspect"""

import json
import math
import os
from contextlib import suppress

import numpy as np

from hmmtag.alignment.model import Aligner, Language, load_aligner, words_of
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError, UsageError, warn
from hmmtag.base.sparse import SparseArray
from hmmtag.cli import flags
from hmmtag.cli.console import Invocation, columns, write_text
from hmmtag.cli.flags import Flag
from hmmtag.hmm import explanation
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.explanation import Evidence, Trellis, Trellises, explain_word, trellises_of
from hmmtag.hmm.gaussians import Gaussians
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


@flags.command(
    "inspect",
    flags.model,
    Flag("--word W", "Show why this word, known or not, gets its tags."),
    Flag("--sentence S", "Show this sentence's Viterbi, forward, backward and posterior trellises."),
    flags.output,
    *flags.general("Write the --sentence's trellises as JSON; or else the model, in the hand-written format."),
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
        text = word_page(Decoder(model), word)
    elif sentence:
        text = sentence_json(model, sentence) if call.json else sentence_page(model, sentence)
    elif call.json:
        _warn_of_what_json_lacks(model)
        text = model_to_json(model)
    else:
        text = overview(model)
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


def _warn_of_what_json_lacks(model: Model) -> None:
    if model.settings.order == 2 or model.counts.context or model.guesser:
        warn("the format has no trigrams, word context or guesser; only the first-order part is written")
    if model.gaussians and model.gaussians.vectors:
        warn("the format has no word vectors; what is written reads numbers, until train-em gives it --vectors")


def _typed(text: str | None, flag: str) -> str | None:
    """An argument as UTF-8, whatever the locale made of it."""
    if text is None:
        return None
    text = text.encode(errors="surrogateescape").decode(errors="replace").strip()
    if not text.strip("\u200b\ufeff"):
        raise UsageError(f"--{flag} is empty")
    return " ".join(text.split())


def aligner_overview(aligner: Aligner) -> str:
    settings = aligner.settings
    facts = [
        ["kind", "word aligner"],
        ["method", settings.method],
        ["reverse", "yes" if settings.reverse else "no"],
        ["prefix", str(settings.prefix)],
        ["threshold", f"{settings.threshold:g}"],
        ["source words", f"{len(aligner.source.words):,}"],
        ["target words", f"{len(aligner.target.words):,}"],
        ["word pairs", f"{len(aligner.link_counts.values):,}"],
    ]
    return columns(facts, left=(0, 1))


def translations_page(aligner: Aligner, word: str) -> str:
    """The word is looked for in both languages."""
    own_form = words_of(Strings.of([word]), aligner.settings.prefix)[0]
    sections = [f"{word}: read as {own_form}\n"]
    directions = [
        ("source", aligner.source, aligner.target, aligner.link_counts),
        ("target", aligner.target, aligner.source, aligner.link_counts.over(1, 0)),
    ]
    for side, language, other, link_counts in directions:
        words = language.words.tolist()
        if own_form in words:
            links = link_counts.where(link_counts.axes[0] == words.index(own_form))
            sections.append(f"As a {side} word:\n{_translation_table(links, other)}")
    if len(sections) == 1:
        sections.append("Training saw it in neither language.\n")
    return "\n".join(sections)


def _translation_table(links: SparseArray, other: Language) -> str:
    rows = [["translation", "links", "share"]]
    total = links.values.sum() or 1
    for position in np.argsort(-links.values, kind="stable")[:TRANSLATIONS_SHOWN]:
        count = links.values[position]
        rows.append([other.words[int(links.axes[1][position])], f"{count:,.1f}", f"{count / total:.1%}"])
    return columns(rows)


def overview(model: Model) -> str:
    facts = [[name, value] for name, value in _facts(model).items()]
    return columns(facts, left=(0, 1)) + "\n" + _tag_table(model)


def _tag_table(model: Model) -> str:
    # The cells under each heading.
    table = {"tag": model.tags}
    if not model.is_hand_written:
        shares = model.lexicon.dense(1) / (model.lexicon.values.sum() or 1)
        table["share"] = [f"{share:.1%}" for share in shares]
    gaussians = model.gaussians
    if gaussians and not gaussians.vectors:
        table["mean"] = [_numbers(mean) for mean in gaussians.means]
        table["variance"] = [_numbers(gaussians.variances_of(tag)) for tag in range(len(model.tags))]
        left_aligned = [0]
    else:
        table["likeliest words"] = [" ".join(words) for words in explanation.likeliest_words(model, WORDS_SHOWN)]
        left_aligned = [0, len(table) - 1]
    headings = list(table)
    rows = [list(row) for row in zip(*table.values())]
    return columns([headings, *rows], left=left_aligned)


def _facts(model: Model) -> dict[str, str]:
    gaussians = model.gaussians
    facts = {"made by": model.origin.method, "tags": f"{len(model.tags):,}"}
    if not gaussians or gaussians.vectors:
        facts["words"] = f"{len(model.words):,}"
    if not model.is_hand_written:
        counts = model.lexicon if gaussians else model.counts.emissions
        facts["tokens"] = f"{counts.values.sum():,.0f}"
        settings = {**model.settings._asdict(), "column": model.origin.column, "tagset": model.origin.tagset}
        if gaussians:
            settings.update(context=None, unknown=None, rare=None)
        facts |= {name: str(value) for name, value in settings.items() if value is not None}
    facts["end state"] = "yes" if model.transitions.has_end else "no"
    if gaussians:
        facts |= _gaussian_facts(gaussians)
    parts = _optional_parts(model)
    if parts:
        facts["also has"] = ", ".join(parts)
    return facts


def _optional_parts(model: Model) -> list[str]:
    parts = {
        "lemmas": model.lemmas,
        "learnt tokeniser": model.tokenizer,
        "word clusters": model.clusters,
        "external lexicon": model.external_lexicon,
        "window classifier": model.window,
        "network": model.network,
        "UPOS model": model.coarse,
    }
    return [name for name, part in parts.items() if part is not None]


def _gaussian_facts(gaussians: Gaussians) -> dict[str, str]:
    facts = {"emissions": "gaussian", "covariance": gaussians.kind, "dimensions": f"{gaussians.dimensions:,}"}
    if gaussians.vectors:
        facts["vectors"] = f"{len(gaussians.vectors.words):,}"
    return facts


def _numbers(vector: Floats) -> str:
    shown = ",".join(f"{number:.6g}" for number in vector[:DIMENSIONS_SHOWN])
    return shown + ",..." if len(vector) > DIMENSIONS_SHOWN else shown


def word_page(decoder: Decoder, word: str) -> str:
    account = explain_word(decoder.lattices, word)
    rows = [["tag", *account.figures]]
    for tag in account.tags:
        figures = [f"{by_tag.get(tag, 0):.4g}" for by_tag in account.figures.values()]
        rows.append([tag, *figures])
    text = f"{word}: {account.summary}\n\n{columns(rows)}"
    if account.evidence:
        text += "\nThe guesser's strongest evidence, as log weights:\n" + _evidence_table(account.evidence)
    return text


def _evidence_table(evidence: list[Evidence]) -> str:
    rows = []
    for name, letters, weights in evidence:
        votes = [f"{tag} {weight:+.2f}" for tag, weight in weights.items()]
        rows.append([name, letters, "  ".join(votes)])
    return columns(rows, left=(0, 1, 2))


def sentence_page(model: Model, sentence: str) -> str:
    words, trellises = _decoded(model, sentence)
    sections = [_legend(model, trellises)]
    for kind, title in _titles(model).items():
        sections.append(f"{title}\n{_table(trellises.cells[kind], trellises, words)}")
    sections.append(_totals(trellises, words, model))
    return "\n".join(sections)


def sentence_json(model: Model, sentence: str) -> str:
    """Each trellis is a list that has, for each word, a mapping from its possible tags to their probabilities."""
    words, trellises = _decoded(model, sentence)
    names = trellises.names
    logs = {kind: trellises.by_tag(kind) for kind in _TITLES}
    values = (log for trellis in logs.values() for column in trellis for log in column.values())
    if any(_LARGEST_LOG < abs(log) < math.inf for log in values):
        raise HmmtagError("--sentence: its probabilities are beyond the range of a float; shorten it, or drop --json")

    record: dict[str, object] = {"words": words, "tags": [names[state[-1]] for state in trellises.best]}
    for kind, trellis in logs.items():
        record[kind] = [{names[tag]: math.exp(log) for tag, log in sorted(column.items())} for column in trellis]
    for name, log in ("best_logprob", trellises.best_logprob), ("logprob", trellises.total_logprob):
        record[name] = log if trellises.total_logprob > -math.inf else None
    return json.dumps(record, ensure_ascii=False) + "\n"


def _decoded(model: Model, sentence: str) -> tuple[list[str], Trellises]:
    batch = model.splitter().split(Chunk(sentence.encode(), "--sentence"), "lines", False)
    return batch.words.tolist(), trellises_of(Decoder(model), batch)


def _rescorers(model: Model) -> str:
    """The parts of a model that weigh each word's candidates by its sentence, if it has any."""
    parts = {"the window classifier": model.window, "the UPOS model": model.coarse, "the network": model.network}
    return " and ".join(name for name, part in parts.items() if part is not None)


def _legend(model: Model, trellises: Trellises) -> str:
    if model.gaussians:
        lines = ["* marks the best path. Only the posteriors are true probabilities: the rest are densities."]
    else:
        lines = ["* marks the best path; a blank cell is a tag that the word cannot take."]
    if _rescorers(model):
        lines.append("These are the scores that tagging uses. Only the posteriors are true probabilities.")
    if trellises.total_logprob == -math.inf:
        lines.append("The model cannot produce this sentence, so the marked path is only the nearest one.")
    if model.settings.order == 2:
        lines.append("In this second-order model a row is a pair: the previous tag, then the word's own.")
    return "\n".join(lines) + "\n"


def _titles(model: Model) -> dict[str, str]:
    """Emissions are shown only where no table of words holds them."""
    if model.gaussians:
        return {"emission": "Emission: the density of each token, given each tag"} | _TITLES
    if _rescorers(model):
        return {"emission": f"Emission: each candidate's own, times its weight from {_rescorers(model)}"} | _TITLES
    return _TITLES


def _table(cells: Trellis, trellises: Trellises, words: list[str]) -> str:
    """A row for each state, and a column for each word."""
    rows = [["", *(f"{word} " for word in words)]]
    states = {state for column in cells for state in column}
    for state in sorted(states):
        row = [" ".join(trellises.names[tag] for tag in state)]
        for column, best in zip(cells, trellises.best):
            is_on_best_path = state == best[-len(state) :]
            mark = "*" if is_on_best_path else " "
            row.append(_probability(column[state]) + mark if state in column else "")
        rows.append(row)
    return columns(rows)


def _totals(trellises: Trellises, words: list[str], model: Model) -> str:
    tagged = [f"{word}/{trellises.names[state[-1]]}" for word, state in zip(words, trellises.best)]
    ending = f" (with the step to {END})" if model.transitions.has_end else ""
    rows = [
        ["best path", " ".join(tagged)],
        ["its probability", _probability(trellises.best_logprob) + ending],
        ["all paths", _probability(trellises.total_logprob)],
    ]
    if not math.isclose(trellises.sentence_logprob, trellises.total_logprob, abs_tol=1e-9):
        reason = "with unknown words as their classes" + (" and spellings" if model.guesser else "")
        if _rescorers(model):
            reason = f"by the generative model alone, {reason}"
        rows.append(["score", f"{_probability(trellises.sentence_logprob)} ({reason})"])
    return columns(rows, left=(0, 1))


def _probability(logprob: float) -> str:
    """Even one that is too small or too large for a float."""
    if logprob == -math.inf or abs(logprob) < _LARGEST_LOG:
        return f"{math.exp(logprob):.6g}"
    exponent, fraction = divmod(logprob / math.log(10), 1)
    return f"{10**fraction:.6g}e{exponent:+.0f}"
