"""Every column of annotations, in every format that has room for it."""

import json

import numpy as np
import pytest
from support import write

from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.writing import Writer, as_one_text
from hmmtag.text.batch import Annotations, Labels
from hmmtag.text.strings import Strings

ANNOTATIONS = Annotations(
    tags=Labels.of(Strings.of(["NOUN", "PUNCT"])),
    lemmas=Strings.of(["owl", "!"]),
    xpos=Labels.of(Strings.of(["NNS", "."])),
    feats=Labels.of(Strings.of(["Number=Plur", "_"])),
    confidence=np.array([0.93, 0.99996]),
    unknown=np.array([True, False]),
)


def written(format, text="Owls!\n", **writer):
    [batch] = read_batches([write("in", text)], ReadOptions(tags="ignored"))
    return b"".join(as_one_text([Writer(format, **writer).piece(batch, ANNOTATIONS)])).decode()


@pytest.mark.parametrize(
    ("format", "expected"),
    [
        ("tsv", "Owls\tNOUN\towl\tNNS\tNumber=Plur\tunknown\t0.9300\n!\tPUNCT\t!\t.\t_\tknown\t1.0000\n"),
        ("vrt", "Owls\tNOUN\towl\tNNS\tNumber=Plur\tunknown\t0.9300\n"),
        ("csv", "sentence,word,tag,lemma,xpos,feats,known,confidence\n1,Owls,NOUN,owl,NNS,Number=Plur,unknown,0.93"),
        ("conllu", "1\tOwls\towl\tNOUN\tNNS\tNumber=Plur\t_\t_\t_\tConfidence=0.9300|SpaceAfter=No|Unknown=Yes\n"),
    ],
)
def test_the_order_of_the_columns(format, expected):
    assert expected in written(format)


def test_the_fields_of_a_record():
    record = json.loads(written("jsonl"))
    assert (record["xpos"], record["feats"], record["confidence"]) == (["NNS", "."], ["Number=Plur", "_"], [0.93, 1])


def test_conllu_keeps_the_rest_of_misc_and_loses_an_earlier_runs_marks():
    rows = [
        "1\tOwls\t_\t_\t_\t_\t0\troot\t_\tSpaceAfter=No|Confidence=0.1",
        "2\t!\t_\t_\t_\t_\t1\tpunct\t_\tUnknown=Yes",
    ]
    assert written("conllu", "\n".join(rows) + "\n\n").splitlines()[:2] == [
        "1\tOwls\towl\tNOUN\tNNS\tNumber=Plur\t0\troot\t_\tSpaceAfter=No|Confidence=0.9300|Unknown=Yes",
        "2\t!\t!\tPUNCT\t.\t_\t1\tpunct\t_\tConfidence=1.0000",
    ]


def test_tags_go_to_the_column_that_was_named_whatever_else_would_fill_it():
    assert "\tOwls\towl\t_\tNOUN\tNumber=Plur\t" in written("conllu", column="xpos")
