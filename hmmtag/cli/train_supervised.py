"""hmmtag train-supervised"""

import time

import click

from hmmtag.annotation.model import origin_of
from hmmtag.base.errors import refuse_given
from hmmtag.cli import flags as shared
from hmmtag.cli.console import input_names, read_inputs
from hmmtag.cli.flags import Invocation
from hmmtag.cli.training import check_training_paths, save_and_summarise, supervised_flags
from hmmtag.formats.options import ReadOptions
from hmmtag.training import supervised
from hmmtag.training.options import TrainingOptions


@click.command("train-supervised", cls=shared.GroupedCommand)
@shared.inputs("CORPUS...")
@shared.model_output
@supervised_flags
@shared.lemma_column
@shared.common("Write the summary to stdout as JSON.")
@shared.in_records
def command(invocation: Invocation, options: TrainingOptions, reading: ReadOptions) -> None:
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
    began = time.perf_counter()
    reading.check()
    check_training_paths(invocation, options.paths())
    plan = options.plan(reading)
    if plan.gaussian and not plan.gaussian.vectors:
        refuse_given("to numbers", lemma_column=reading.lemma_column)
    reading = plan.reading(reading)
    batches = read_inputs(invocation, reading)
    model, corpus = supervised.train_on(batches, input_names(invocation), plan, origin_of(reading))
    save_and_summarise(model, corpus, began, invocation)
