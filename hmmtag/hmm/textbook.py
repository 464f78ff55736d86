"""The three algorithms of a hidden Markov model, in plain NumPy, to be read beside a textbook.

The notation follows Rabiner (1989), with the end state of Jurafsky and Martin. The rest of hmmtag does not call this
file: it runs the same recurrences compiled and on many sentences at once, and the tests hold it to these answers.

The numbers here are plain probabilities, as in an exercise, so they underflow after about a hundred words.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats


class Hmm(NamedTuple):
    """States and words are numbers from 0."""

    # pi[i]: the probability of starting in state i.
    start: Floats
    # A[i, j]: the probability of going from state i to state j.
    transitions: Floats
    # B[i, w]: the probability that state i emits word w.
    emissions: Floats
    # The probability of ending after state i. For a model with no end state, give all ones.
    end: Floats


# 1. Decoding: which states most likely produced these words?


def viterbi(hmm: Hmm, words: list[int]) -> tuple[list[int], float]:
    """The likeliest sequence of states, and its probability together with the words."""
    length = len(words)
    state_count = len(hmm.start)

    # delta[t, j]: the probability of the best path that reaches state j with word t.
    delta = np.zeros((length, state_count))
    # backpointers[t, j]: the state before j on that path.
    backpointers = np.zeros((length, state_count), np.int64)

    # Initialisation: delta[0, j] = pi[j] * B[j, word 0]
    delta[0] = hmm.start * hmm.emissions[:, words[0]]

    # Recursion: delta[t, j] = max over i of delta[t-1, i] * A[i, j] * B[j, word t]
    for t in range(1, length):
        for j in range(state_count):
            arrivals = delta[t - 1] * hmm.transitions[:, j]
            backpointers[t, j] = arrivals.argmax()
            delta[t, j] = arrivals.max() * hmm.emissions[j, words[t]]

    # Termination: the best of the steps into the end state.
    endings = delta[-1] * hmm.end
    path = [int(endings.argmax())]

    # Follow the backpointers from the last word to the first.
    for t in range(length - 1, 0, -1):
        path.append(int(backpointers[t, path[-1]]))
    path.reverse()
    return path, float(endings.max())


# 2. Likelihood: how probable are these words, and how probable is each state at each word?


def forward(hmm: Hmm, words: list[int]) -> Floats:
    """alpha[t, j]: the probability of the words up to and including word t, and of being in state j there."""
    alpha = np.zeros((len(words), len(hmm.start)))
    alpha[0] = hmm.start * hmm.emissions[:, words[0]]
    # alpha[t, j] = sum over i of alpha[t-1, i] * A[i, j] * B[j, word t]
    for t in range(1, len(words)):
        alpha[t] = (alpha[t - 1] @ hmm.transitions) * hmm.emissions[:, words[t]]
    return alpha


def backward(hmm: Hmm, words: list[int]) -> Floats:
    """beta[t, i]: the probability of the words after word t, and of the end, given state i at word t."""
    beta = np.zeros((len(words), len(hmm.start)))
    beta[-1] = hmm.end
    # beta[t, i] = sum over j of A[i, j] * B[j, word t+1] * beta[t+1, j]
    for t in range(len(words) - 2, -1, -1):
        beta[t] = hmm.transitions @ (hmm.emissions[:, words[t + 1]] * beta[t + 1])
    return beta


def forward_backward(hmm: Hmm, words: list[int]) -> tuple[float, Floats, Floats]:
    """The probability of the words, and the posteriors gamma and xi.

    gamma[t, i] is the probability of state i at word t, given all the words.
    xi[t, i, j] is the probability of state i at word t and state j at word t+1, given all the words.
    """
    alpha = forward(hmm, words)
    beta = backward(hmm, words)
    likelihood = float(alpha[-1] @ hmm.end)

    gamma = alpha * beta / likelihood

    # xi[t, i, j] = alpha[t, i] * A[i, j] * B[j, word t+1] * beta[t+1, j] / likelihood
    xi = np.zeros((len(words) - 1, *hmm.transitions.shape))
    for t in range(len(words) - 1):
        remainder = hmm.emissions[:, words[t + 1]] * beta[t + 1]
        xi[t] = np.outer(alpha[t], remainder) * hmm.transitions / likelihood
    return likelihood, gamma, xi


# 3. Learning: which model makes these sentences likelier?


def baum_welch_step(hmm: Hmm, sentences: list[list[int]], has_end: bool = True) -> Hmm:
    """One iteration of expectation-maximisation. Repeat it until the likelihood stops rising."""
    # E-step: how often is each event expected to happen, under the current model?
    start_counts = np.zeros(hmm.start.shape)
    transition_counts = np.zeros(hmm.transitions.shape)
    emission_counts = np.zeros(hmm.emissions.shape)
    end_counts = np.zeros(hmm.end.shape)
    for words in sentences:
        _, gamma, xi = forward_backward(hmm, words)
        start_counts += gamma[0]
        transition_counts += xi.sum(axis=0)
        for t, word in enumerate(words):
            emission_counts[:, word] += gamma[t]
        if has_end:
            end_counts += gamma[-1]

    # M-step: the new probabilities are the relative frequencies of the expected counts.
    departures = transition_counts.sum(axis=1) + end_counts
    visits = emission_counts.sum(axis=1)
    return Hmm(
        start=start_counts / len(sentences),
        transitions=transition_counts / departures[:, None],
        emissions=emission_counts / visits[:, None],
        end=end_counts / departures if has_end else hmm.end,
    )
