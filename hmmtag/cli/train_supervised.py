"""hmmtag train-supervised"""

from hmmtag.annotation.model import origin_of
from hmmtag.base.errors import refuse_given
from hmmtag.cli import flags
from hmmtag.cli.flags import Invocation
from hmmtag.cli.training import general_flags, model_output, save_and_summarise, supervised_flags
from hmmtag.training import supervised
from hmmtag.training.options import TrainingOptions


@flags.command(
    "train-supervised", flags.inputs("CORPUS..."), model_output, *supervised_flags, flags.lemma_column, *general_flags
)
def run(call: Invocation) -> None:
    """Train a model on tagged text.

    CORPUS is a file in any tagged format, a folder, ud:NAME, nltk:NAME, or - or nothing for stdin.
    From CoNLL-U, lemmas, XPOS, features and tokenising are learnt too. A word whose tag is _ or empty
    is unlabelled. The defaults suit any language. --lexicon, --clusters and --context window add accuracy.

    \b
    Example:
      hmmtag train-supervised corpus.conllu -o my.hmm
      hmmtag train-supervised ud:French-Sequoia --lexicon lefff.tsv -o fr.hmm
      hmmtag train-supervised corrected.csv --init en -o my.hmm
      hmmtag train-supervised nltk:treebank --part 0:90 --textbook -o wsj.hmm
    """
    plan = call.record(TrainingOptions).plan(call.reading)
    if plan.gaussian and not plan.gaussian.vectors:
        refuse_given("to numbers", lemma_column=call.lemma_column)
    reading = plan.reading(call.reading)
    save_and_summarise(call, *supervised.train_on(call.read(reading), call.source, plan, origin_of(reading)))
