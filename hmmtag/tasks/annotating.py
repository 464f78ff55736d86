"""An annotator for a model and a user's dictionary."""

from hmmtag.formats.options import ReadOptions
from hmmtag.inference.annotator import Annotator
from hmmtag.model.parameters import Model


def annotator_for(model: Model, dictionary: str | None, reading: ReadOptions) -> Annotator:
    """`reading` are the options of the text, whose encoding the dictionary shares."""
    if dictionary is None:
        return Annotator(model, tagset=reading.tagset)
    from hmmtag.formats.word_lists.dictionary import read_entries

    options = ReadOptions(encoding=reading.encoding, separator=reading.separator, usual_column=model.conllu_column())
    return Annotator(model, read_entries(dictionary, options, model.tags), reading.tagset)
