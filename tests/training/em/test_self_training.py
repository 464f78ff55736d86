"""Self-training, which `auto` chooses where a trained model is known."""

from itertools import pairwise

import numpy as np
from em_support import corpus_of, estimator_of, log_of, objectives_of
from support import words_of

import hmmtag
from hmmtag.training.em.baum_welch import SelfTraining, Tagging
from hmmtag.training.em.knowledge import from_model


def test_the_objective_rises_and_never_falls(run, sample):
    hmmtag.train_supervised(sample[:20]).save("small.hmm")
    objectives = objectives_of(log_of(run, "--init", "small.hmm", "--iterations", 6, "--tolerance", 0))
    assert len(objectives) == 6
    assert all(later >= earlier for earlier, later in pairwise(objectives))
    assert objectives[-1] > objectives[0]


def test_tags_that_would_lower_the_objective_are_not_taken(sample):
    initial = hmmtag.train_supervised(sample[:20])._model
    knowledge = from_model(corpus_of(words_of(sample)), initial)
    trainer = SelfTraining(estimator_of(knowledge, jobs=1), None, 0)
    unbeatable = Tagging(np.zeros(len(knowledge.corpus.tokens), np.int16), logprob=0.0)
    tagging, objective = trainer.e_step(unbeatable, iteration=2)
    assert tagging is unbeatable
    assert objective == 0


def test_the_new_words_are_learnt_and_the_labels_are_kept(sample):
    text = words_of(sample[20:])
    initial = hmmtag.train_supervised(sample[:20])
    adapted = hmmtag.train_em(text, init=initial)
    assert adapted._model.words.tolist() == sorted({word for words in words_of(sample) for word in words})
    assert adapted.accuracy(sample[:20]) > 0.97
    assert adapted.accuracy(sample[20:]) >= initial.accuracy(sample[20:]) - 0.01


def test_confidence_is_still_close_to_accuracy(data):
    corpus = hmmtag.read_tagged(data / "ud" / "hu_szeged-ud-train.conllu")
    text = corpus[150:500]
    tagger = hmmtag.train_em(words_of(text), labelled=corpus[:150])
    for gold in text, corpus[500:]:
        words = [word for sentence in tagger.annotate(words_of(gold), confidence=True) for word in sentence]
        assert abs(np.mean([word.confidence for word in words]) - tagger.accuracy(gold)) < 0.035
