"""Fit a network by gradient descent (Adam), in NumPy."""

import numpy as np
from scipy import special

from tascore.judge.model import Answer, Network

N_HIDDEN = 32
N_EPOCHS = 160
ROWS_PER_STEP = 256
LEARNING_RATE = 0.004
WEIGHT_DECAY = 0.03
# Noise on the inputs, in standard deviations. It keeps the network from leaning on what is peculiar to this audio.
INPUT_NOISE = 0.1


def _untrained(measures, rng):
    lowest, highest = np.quantile(measures, [0.001, 0.999], axis=0)
    held = measures.clip(lowest, highest)
    n_measures, n_answers = measures.shape[1], len(Answer._fields)
    network = Network(
        lowest=lowest,
        highest=highest,
        centre=held.mean(axis=0),
        scale=1 / held.std(axis=0).clip(1e-3),
        hidden_weights=rng.normal(0, 0.5 * n_measures**-0.5, (n_measures, N_HIDDEN)),
        hidden_biases=np.zeros(N_HIDDEN),
        output_weights=rng.normal(0, N_HIDDEN**-0.5, (N_HIDDEN, n_answers)),
        output_biases=np.zeros(n_answers),
    )
    return as_stored(network)


def as_stored(network):
    """With the precision of the file that ships."""
    return Network(*(array.astype(np.float16).astype(np.float32) for array in network))


def _gradients(network, inputs, answers):
    """Of the cross-entropy, for the hidden layer's weights and biases and then the output's."""
    hidden = network.hidden(inputs)
    errors = special.softmax(network.log_odds(hidden), axis=1)
    errors[np.arange(len(answers)), answers] -= 1
    errors /= len(answers)
    hidden_errors = errors @ network.output_weights.T * (1 - hidden**2)
    return inputs.T @ hidden_errors, hidden_errors.sum(axis=0), hidden.T @ errors, errors.sum(axis=0)


def fit(examples, seed):
    rng = np.random.default_rng(seed)
    network = _untrained(examples.measures, rng)
    inputs = network.inputs(examples.measures)
    learnt = network.hidden_weights, network.hidden_biases, network.output_weights, network.output_biases
    means = [np.zeros_like(array) for array in learnt]
    squares = [np.zeros_like(array) for array in learnt]
    for epoch in range(N_EPOCHS):
        rate = LEARNING_RATE * float(np.sin(np.pi * (epoch + 0.5) / N_EPOCHS))
        noisy = inputs + INPUT_NOISE * rng.standard_normal(inputs.shape, np.float32)
        for rows in np.array_split(rng.permutation(len(inputs)), max(1, len(inputs) // ROWS_PER_STEP)):
            gradients = _gradients(network, noisy[rows], examples.answers[rows])
            for array, gradient, mean, square in zip(learnt, gradients, means, squares, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 - square)
                array -= rate * (mean / (np.sqrt(square) + 1e-8) + WEIGHT_DECAY * array)
    return as_stored(network)


def probabilities(network, measures):
    """For each row, the probability that it is the clip's own sound."""
    answers = special.softmax(network.log_odds(network.hidden(network.inputs(measures))), axis=1)
    return 1 - answers[:, Answer._fields.index("other")]
