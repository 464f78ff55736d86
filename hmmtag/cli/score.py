"""hmmtag score"""

import math
from collections.abc import Iterator
from typing import Any

import click

from hmmtag.arrays import Floats, Ints, lengths_of
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, note, read_inputs, write_results
from hmmtag.cli.flags import Flags, invocation_of, read_options, refuse_flags
from hmmtag.errors import HmmtagError, counted
from hmmtag.formats.scores import score_lines, score_records
from hmmtag.inference.decoder import Decoder
from hmmtag.parallel import ordered_map
from hmmtag.storage.loading import load_model
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import Batch


@click.command("score", cls=shared.GroupedCommand)
@shared.inputs("[INPUT]...")
@shared.model
@shared.output
@click.option("--joint", is_flag=True, help="Read tagged sentences, and score each with those very tags.")
@shared.reading
@shared.text_column
@shared.common("Write JSON Lines of logprob, viterbi_logprob, tokens and tags.")
def command(**flags: Any) -> None:
    """Give the log probability of each sentence.

    Each line is LOGPROB<TAB>TOKENS<TAB>SENTENCE: the natural log of the probability summed over all
    taggings, the number of tokens, and the tokens. The perplexity goes to stderr. In raw text, each
    line is one sentence. With --text-column, the row's other cells follow.

    \b
    Example:
      echo "Colorless green ideas sleep furiously." | hmmtag score
    """
    if not flags["joint"]:
        refuse_flags(flags, ["tagset", "column"], "without --joint")
    tags = "required" if flags["joint"] else "ignored"
    options = read_options(flags, tags=tags, split_sentences=flags["format"] == "text")
    check_paths_of(flags)
    decoder = Decoder(load_model(flags["model"]))
    batches = read_inputs(
        invocation_of(flags), decoder.model.reading(options) if flags["joint"] else options, decoder.model.splitter()
    )
    sentences = (batch for batch in batches if batch.sentence_count)
    outcomes = ordered_map(lambda batch: _score(decoder, batch, flags["json"]), sentences, flags["jobs"])
    write_results(flags["output"], _with_perplexity(outcomes, decoder.model.transitions.has_end, flags))


def _score(decoder: Decoder, batch: Batch, as_json: bool) -> tuple[bytes, Floats, Ints]:
    given = Labels.of(batch.tags) if batch.tags else None
    if given and len(given.numbers) > 20 and not set(given.names) & set(decoder.model.tags):
        raise HmmtagError(f"{batch.place(0)}: these tags are of another tag set than the model's; check --column")
    logprobs = decoder.joint_logprobs(batch, given.tolist()) if given else decoder.logprobs(batch)
    if as_json:
        paths, best, _ = decoder.best_paths(batch, 1)
        output = score_records(batch, given or Labels(decoder.model.tags, paths[0]), logprobs, best[0])
    else:
        output = score_lines(batch, logprobs)
    return output, logprobs, lengths_of(batch.bounds)


def _with_perplexity(outcomes: Iterator[tuple[bytes, Floats, Ints]], has_end: bool, flags: Flags) -> Iterator[bytes]:
    total = 0.0
    tokens = 0
    sentences = 0
    impossible = 0
    for output, logprobs, lengths in outcomes:
        is_possible = logprobs > -math.inf
        total += logprobs[is_possible].sum()
        tokens += int(lengths[is_possible].sum())
        sentences += int(is_possible.sum())
        impossible += int((~is_possible).sum())
        yield output
    if sentences:
        event_count = tokens
        events = counted(tokens, "token")
        if has_end:
            event_count += sentences
            events += f" and {counted(sentences, 'sentence end')}"
        perplexity = math.exp(min(-total / event_count, 700))
        note(invocation_of(flags), f"perplexity {perplexity:.2f} over {events}")
    if impossible:
        note(
            invocation_of(flags),
            f"the model cannot produce {counted(impossible, 'sentence')}, which the perplexity leaves out",
        )
