"""hmmtag score"""

import math
import re
from collections.abc import Iterator

from hmmtag.base.arrays import Floats, Ints, lengths_of, rows_of
from hmmtag.base.errors import HmmtagError, counted, refuse_given
from hmmtag.base.parallel import ordered_map
from hmmtag.cli import flags
from hmmtag.cli.flags import Flag, Invocation, write_results
from hmmtag.formats.writing import text_rows_of
from hmmtag.hmm.decoder import Decoder
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import Annotations, Batch, Labels
from hmmtag.text.strings import Column, Strings, integers, join, join_groups, rewritten


@flags.command(
    "score",
    flags.inputs("[INPUT]..."),
    flags.model,
    flags.output,
    Flag("--joint", "Read tagged sentences, and score each with those very tags."),
    *flags.reading,
    flags.text_column,
    *flags.general("Write JSON Lines of logprob, viterbi_logprob, tokens and tags."),
)
def run(call: Invocation) -> None:
    """Give the log probability of each sentence.

    Each line is LOGPROB<TAB>TOKENS<TAB>SENTENCE: the natural log of the probability summed over all
    taggings, the number of tokens, and the tokens. The perplexity goes to stderr. In raw text, each
    line is one sentence. With --text-column, the row's other cells follow.

    \b
    Example:
      echo "Colorless green ideas sleep furiously." | hmmtag score
    """
    if not call.joint:
        refuse_given("without --joint", tagset=call.tagset, column=call.column)
    model = load_model(call.model)
    decoder = Decoder(model)
    reading = call.reading._replace(model_tags=model.tags, split_sentences=call.format == "text")
    batches = call.read(model.reading(reading) if call.joint else reading._replace(tags="ignored"), model.splitter())
    sentences = (batch for batch in call.checked_for_english(batches) if batch.sentence_count)
    outcomes = ordered_map(lambda batch: _score(decoder, batch, call.json), sentences, call.jobs)
    write_results(call.output, _with_perplexity(outcomes, model.transitions.has_end, call))


def _score(decoder: Decoder, batch: Batch, as_json: bool) -> tuple[bytes, Floats, Ints]:
    given = Labels.of(batch.tags) if batch.tags else None
    if given and given.is_missing().any():
        place = batch.place(int(given.is_missing().argmax()))
        raise HmmtagError(f"{place}: this word has no tag; --joint needs them all")
    if given and len(given.numbers) > 20 and not set(given.names) & set(decoder.model.tags):
        raise HmmtagError(f"{batch.place(0)}: these tags are of another tag set than the model's; check --column")
    logprobs = decoder.joint_logprobs(batch, given.tolist()) if given else decoder.logprobs(batch)
    if as_json:
        paths, best, _ = decoder.best_paths(batch, 1)
        output = _score_records(batch, given or Labels(decoder.model.tags, paths[0]), logprobs, best[0])
    else:
        output = _score_lines(batch, logprobs)
    return output, logprobs, lengths_of(batch.bounds)


def _score_lines(batch: Batch, logprobs: Floats) -> bytes:
    """`LOGPROB<TAB>TOKENS<TAB>SENTENCE`, and then the other cells of the row that the sentence is from."""
    words = batch.words if batch.is_spaceless else rewritten(batch.words, b"\t\n\r", _one_cell)
    numbers = Strings.of([f"{logprob:.6f}\t" for logprob in logprobs.tolist()])
    parts: list[Column | Strings | str] = [numbers, integers(lengths_of(batch.bounds)), "\t"]
    parts.append(join_groups(batch.bounds, " ", words))
    if records := text_rows_of(batch):
        for cells in records.other_cells(batch.source).values():
            parts += ["\t", Column.of(list(map(_one_cell, cells)), rows_of(records.bounds))]
    return join(*parts, "\n").data


def _score_records(batch: Batch, tagging: Labels, logprobs: Floats, viterbi_logprobs: Floats) -> bytes:
    """A JSON object a line. It begins with the other fields of the record that the sentence is from."""
    from hmmtag.formats.json_values import dumps
    from hmmtag.formats.jsonl import finite, list_fields, word_lists

    scores = [
        f'"logprob": {dumps(finite(total))}, "viterbi_logprob": {dumps(finite(best))}, '
        for total, best in zip(logprobs.tolist(), viterbi_logprobs.tolist())
    ]
    lists = word_lists(batch, Annotations(tagging), batch.bounds)
    own_fields: Column | str = ""
    if records := text_rows_of(batch):
        rows = records.json_fields(("logprob", "viterbi_logprob", *lists), "%s: %s, ")
        own_fields = Column.of(list(rows), rows_of(records.bounds))
    return join("{", own_fields, Strings.of(scores), *list_fields(lists), "}\n").data


def _one_cell(text: str) -> str:
    return re.sub(r"[\t\n\r]", " ", text)


def _with_perplexity(scored: Iterator[tuple[bytes, Floats, Ints]], has_end: bool, call: Invocation) -> Iterator[bytes]:
    total = 0.0
    tokens = sentences = impossible = 0
    for output, logprobs, lengths in scored:
        is_possible = logprobs > -math.inf
        total += logprobs[is_possible].sum()
        tokens += int(lengths[is_possible].sum())
        sentences += int(is_possible.sum())
        impossible += int((~is_possible).sum())
        yield output
    if sentences:
        perplexity = math.exp(min(-total / (tokens + sentences if has_end else tokens), 700))
        ends = f" and {counted(sentences, 'sentence end')}" if has_end else ""
        call.note(f"perplexity {perplexity:.2f} over {counted(tokens, 'token')}{ends}")
    if impossible:
        call.note(f"the model cannot produce {counted(impossible, 'sentence')}, which the perplexity leaves out")
