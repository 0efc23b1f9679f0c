"""Run the model on one alignment's measures. ``model.Network`` does the same in NumPy, for training."""

from libc.math cimport exp, tanhf

cdef enum:
    MAX_HIDDEN = 256
    N_ANSWERS = 4


cdef class LoadedNetwork:
    cdef const float[::1] lowest, highest, centre, scale, hidden_biases, output_biases
    cdef const float[:, ::1] hidden_weights, output_weights

    def __init__(self, network):
        if network.output_weights.shape[0] > MAX_HIDDEN or network.output_weights.shape[1] != N_ANSWERS:
            raise ValueError("The network has the wrong shape.")
        self.lowest = network.lowest
        self.highest = network.highest
        self.centre = network.centre
        self.scale = network.scale
        self.hidden_weights = network.hidden_weights
        self.hidden_biases = network.hidden_biases
        self.output_weights = network.output_weights
        self.output_biases = network.output_biases

    def probabilities(self, const float[::1] measures):
        if measures.shape[0] != self.centre.shape[0]:
            raise ValueError("The network was trained on other measures.")
        cdef float[MAX_HIDDEN] hidden
        cdef double[N_ANSWERS] odds
        cdef Py_ssize_t number, unit, answer, n_hidden = self.hidden_biases.shape[0]
        cdef float value
        cdef double total = 0
        for unit in range(n_hidden):
            hidden[unit] = self.hidden_biases[unit]
        for number in range(measures.shape[0]):
            value = min(max(measures[number], self.lowest[number]), self.highest[number])
            value = (value - self.centre[number]) * self.scale[number]
            for unit in range(n_hidden):
                hidden[unit] += value * self.hidden_weights[number, unit]
        for unit in range(n_hidden):
            hidden[unit] = tanhf(hidden[unit])
        for answer in range(N_ANSWERS):
            value = self.output_biases[answer]
            for unit in range(n_hidden):
                value += hidden[unit] * self.output_weights[unit, answer]
            odds[answer] = exp(value)
            total += odds[answer]
        return [odds[answer] / total for answer in range(N_ANSWERS)]
