"""hmmtag sample"""

from collections.abc import Iterator

from hmmtag.cli import flags
from hmmtag.cli.flags import Count, Flag, Invocation, write_results
from hmmtag.formats.options import OUTPUT_FORMATS
from hmmtag.formats.writing import Piece, Writer, as_one_text
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.sampling import LENGTH_WITHOUT_END, LONGEST_WITH_END, Sampler
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import Annotations, Batch, in_groups

_TOKENS_AT_ONCE = 2000
_USUAL_LENGTHS = f"{LONGEST_WITH_END}, or {LENGTH_WITHOUT_END} with no end state"


@flags.command(
    "sample",
    flags.model,
    Flag("-n N", "How many sentences.  [default: 10]", Count(0), default=10),
    Flag("--max-length N", f"Cut sentences at N words.  [default: {_USUAL_LENGTHS}]", Count(1, 10**7)),
    flags.output,
    Flag("--to", "The output's format.  [default: slash]", tuple(name for name in OUTPUT_FORMATS if name != "xml")),
    flags.separator,
    *flags.general(),
)
def run(call: Invocation) -> None:
    """Generate tagged sentences from a model.

    A word that the model knows only by its class is written as that class, such as <initCap>. A Gaussian
    model writes numbers, or with word vectors the nearest word.

    \b
    Example:
      hmmtag sample -n 5 --seed 1
    """
    call.check_separator(call.to)
    model = load_model(call.model)
    sampler = Sampler(Decoder(model).lattices, call.seed)
    writer = Writer(call.to or "slash", call.reading.separator, model.conllu_column())
    sentences = (sampler.sentence(call.max_length) for _ in range(call.n))

    def pieces() -> Iterator[Piece]:
        done = 0
        for group in in_groups(sentences, _TOKENS_AT_ONCE):
            batch = Batch.of_pairs(group)._replace(source="<sample>", sentences_before=done)
            yield writer.piece(writer.without_spaces(batch)[0], Annotations.given_in(batch))
            done += len(group)

    write_results(call.output, as_one_text(pieces()))
