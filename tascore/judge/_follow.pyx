"""Follow a clip through a recording near one offset, and find the frames in which it is heard."""

from libc.math cimport fabsf
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t

from tascore.judge._path cimport Columns, Path
from tascore.judge._ranking cimport gain_of, unmasked_share
from tascore.judge._score cimport DRIFT, N_COLUMNS, Likelihood, Scorer
from tascore.support._cpu cimport current_isa
from tascore.support._memory cimport Memory

from tascore.features.fingerprint import DECIBELS_PER_LEVEL, SILENT_DECIBELS
from tascore.judge import rules

cdef enum:
    UNHEARD = -1
    # A path and its agreement settle in two or three rounds.
    MAX_ROUNDS = 5
    # A row of gains has the columns between two that no path may use, and then the gain of being unheard.
    UNHEARD_GAIN = N_COLUMNS + 1
    ROW_OF_GAINS = N_COLUMNS + 3

ctypedef int16_t[N_COLUMNS] FrameTotals
ctypedef float[ROW_OF_GAINS] FrameGains

cdef float EDGE_COST = rules.EDGE_COST, DRIFT_COST = rules.EDGE_COST / 2, PAUSE_PENALTY = rules.PAUSE_PENALTY
cdef float LEAST_AGREEMENT = rules.AGREEMENT_RANGE[0], MOST_AGREEMENT = rules.AGREEMENT_RANGE[1]
cdef float LEAST_UNMASKED = rules.LEAST_UNMASKED, DROPOUT_DECIBELS = rules.FAINT_DECIBELS
cdef float SURE_SCORE = rules.SURE_SCORE
cdef float LEVEL_DECIBELS = DECIBELS_PER_LEVEL, LEAST_DECIBELS = SILENT_DECIBELS
# More nats than any frame holds, and few enough for single precision.
cdef float FORBIDDEN = 1000
cdef float NEVER = -1e30


cdef class Follower:
    """A query laid on the [first, stop) frames of ``prints``, which are silent beyond their ends.

    Each frame has a column for every offset within DRIFT steps of ``offset``. A path takes one column in each frame, or
    none. Only the ``free`` [first, stop) frames can be heard.
    """

    #: The latest path.
    cdef readonly Path path
    #: The score that is expected of a heard frame that nothing masks.
    cdef readonly float agreement
    #: What the path's edges and drifts cost, in nats.
    cdef readonly float cost

    cdef Scorer scorer
    cdef const float[::1] clip_decibels
    cdef const uint32_t[::1] words
    cdef const uint8_t[::1] loudness
    cdef double clip_weight, pause_weight
    cdef int64_t offset, first, n_frames, free_first, free_stop
    # The path's own columns.
    cdef Columns laid

    # These have an entry for each frame.
    cdef Memory memory
    cdef FrameTotals *table
    cdef FrameGains *gains
    cdef int8_t *columns
    cdef float *penalties
    cdef float *unmasked
    cdef int32_t *heard_totals
    cdef int32_t *scratch

    def __init__(self, query, prints, int64_t offset, int64_t first, int64_t stop, free):
        cdef int64_t n_frames = stop - first
        self.scorer = query.scorer
        self.clip_decibels = query.decibels
        self.clip_weight = query.weight
        self.pause_weight = query.weight_per_step
        self.words, self.loudness = prints
        self.offset = offset
        self.first = first
        self.n_frames = n_frames
        self.free_first, self.free_stop = free
        self.path = Path(n_frames)
        self.laid = self.path.columns
        self.memory = Memory()
        self.table = <FrameTotals *>self.memory.zeros(n_frames, sizeof(FrameTotals))
        self.gains = <FrameGains *>self.memory.zeros(n_frames + 1, sizeof(FrameGains))
        self.columns = <int8_t *>self.memory.zeros(n_frames, sizeof(int8_t))
        self.penalties = <float *>self.memory.zeros(n_frames, sizeof(float))
        self.unmasked = <float *>self.memory.zeros(n_frames, sizeof(float))
        self.heard_totals = <int32_t *>self.memory.zeros(n_frames, sizeof(int32_t))
        self.scratch = <int32_t *>self.memory.zeros(n_frames, sizeof(int32_t))

    def follow(self, float agreement):
        """Find the best path for this agreement. If that is 0, find the agreement too, in turns with the path."""
        self.agreement = agreement
        with nogil:
            self.begin_straight()
            if agreement:
                self.allow_for_masking(False)
                self.find_best_path()
            else:
                self.find_agreement_and_path()

    cdef void begin_straight(self) noexcept nogil:
        cdef int isa = current_isa()
        cdef int64_t row, frame
        for row in range(self.n_frames):
            frame = self.first + row
            if 0 <= frame < self.words.shape[0]:
                self.scorer.fill_row(
                    isa, self.words[frame], self.loudness[frame], 4 * frame - self.offset, &self.table[row][0]
                )
            self.columns[row] = DRIFT if self.free_first <= frame < self.free_stop else UNHEARD
        self.lay_path()
        for row in range(self.n_frames):
            if self.columns[row] == UNHEARD:
                self.penalties[row] = FORBIDDEN
            else:
                self.penalties[row] = PAUSE_PENALTY if self.laid.weights[row] < self.pause_weight else 0

    cdef void find_agreement_and_path(self) noexcept nogil:
        # A clear copy needs no allowance for masking, unless some of it then goes unheard.
        cdef bint is_clear = self.heard_total() >= MOST_AGREEMENT * self.clip_weight
        cdef float agreement
        cdef int n_rounds
        for n_rounds in range(MAX_ROUNDS):
            self.allow_for_masking(is_clear and not n_rounds)
            agreement = self.heard_agreement()
            if n_rounds > 1 and fabsf(agreement - self.agreement) < LEAST_AGREEMENT / 2:
                return
            self.agreement = agreement
            self.find_best_path()
            if not self.weight_where(True) or (agreement == MOST_AGREEMENT and not self.weight_where(False)):
                return

    cdef int64_t heard_total(self) noexcept nogil:
        cdef int64_t total = 0, row
        for row in range(self.n_frames):
            total += self.heard_totals[row]
        return total

    cdef int64_t weight_where(self, bint is_heard) noexcept nogil:
        cdef int64_t weight = 0, row
        for row in range(self.n_frames):
            weight += self.laid.weights[row] * (self.laid.is_heard[row] == is_heard)
        return weight

    cdef float heard_agreement(self) noexcept nogil:
        cdef double expected = 0
        cdef int64_t row
        for row in range(self.n_frames):
            expected += self.laid.weights[row] * self.laid.is_heard[row] * self.unmasked[row]
        return min(max(<float>(self.heard_total() / max(expected, 1)), LEAST_AGREEMENT), MOST_AGREEMENT)

    cdef void allow_for_masking(self, bint is_clear) noexcept nogil:
        """Added sound shows as loudness beyond the gain. In a faint match, it may have been added to the clip."""
        cdef int64_t row
        if is_clear:
            for row in range(self.n_frames):
                self.unmasked[row] = 1
            return
        cdef bint is_faint = 0 < self.agreement < SURE_SCORE
        cdef float louder, gain = gain_of(self.laid.excess, self.heard_totals, self.scratch, self.n_frames)
        for row in range(self.n_frames):
            louder = self.laid.excess[row] - gain
            if is_faint and louder > -DROPOUT_DECIBELS:
                louder = fabsf(louder)
            self.unmasked[row] = unmasked_share(louder, LEAST_UNMASKED)

    cdef void find_best_path(self) noexcept nogil:
        """The Viterbi algorithm."""
        self.fill_gains()
        self.trace_back()
        self.lay_path()

    cdef void fill_gains(self) noexcept nogil:
        """For each frame and column, the log-odds of the best path that ends there.

        Each row is relative to the row before's gain of being unheard, so that single precision lasts for hours.
        """
        cdef float[N_COLUMNS] weights
        cdef float *before
        cdef float *after
        cdef const int16_t *totals
        cdef float entering, staying, drifting, shared, own
        cdef Likelihood odds = self.scorer.likelihood(self.agreement * self.unmasked[0])
        cdef int64_t row, column
        for column in range(ROW_OF_GAINS):
            self.gains[0][column] = 0
        for row in range(self.n_frames):
            before = &self.gains[row][1]
            after = &self.gains[row + 1][1]
            totals = &self.table[row][0]
            self.gains[row][0] = before[N_COLUMNS] = NEVER
            if row and self.unmasked[row] != self.unmasked[row - 1]:
                odds = self.scorer.likelihood(self.agreement * self.unmasked[row])
            self.column_weights(row, weights)
            entering = before[UNHEARD_GAIN] - EDGE_COST
            shared = self.penalties[row] + before[UNHEARD_GAIN]
            for column in range(N_COLUMNS):
                staying = max(before[column], entering)
                drifting = max(before[column - 1], before[column + 1]) - DRIFT_COST
                own = odds.per_total * totals[column] + odds.per_weight * weights[column] - shared
                after[column] = max(staying, drifting) + own
            after[UNHEARD_GAIN] = max(highest(before) - EDGE_COST - before[UNHEARD_GAIN], <float>0)

    cdef inline void column_weights(self, int64_t row, float *weights) noexcept nogil:
        cdef const int32_t *by_step = &self.scorer.weights[0]
        cdef int64_t column, n_steps = self.scorer.n_steps, latest = 4 * (self.first + row) - self.offset + DRIFT
        if N_COLUMNS <= latest < n_steps:
            for column in range(N_COLUMNS):
                weights[column] = by_step[latest - column]
        else:
            for column in range(N_COLUMNS):
                weights[column] = by_step[latest - column] if 0 <= latest - column < n_steps else 0

    cdef void trace_back(self) noexcept nogil:
        cdef const float *gains = &self.gains[self.n_frames][1]
        cdef int64_t row, neighbour, column = best_column(gains)
        cdef float entering
        if gains[UNHEARD_GAIN] > gains[column]:
            column = UNHEARD
        self.cost = 0
        for row in range(self.n_frames - 1, -1, -1):
            self.columns[row] = column
            gains = &self.gains[row][1]
            if column == UNHEARD:
                if highest(gains) - EDGE_COST > gains[UNHEARD_GAIN]:
                    column = best_column(gains)
                    self.cost += EDGE_COST
                continue
            neighbour = column - 1 if gains[column - 1] > gains[column + 1] else column + 1
            entering = gains[UNHEARD_GAIN] - EDGE_COST
            if gains[column] >= max(gains[neighbour] - DRIFT_COST, entering):
                continue
            if gains[neighbour] - DRIFT_COST >= entering:
                column = neighbour
                self.cost += DRIFT_COST
            else:
                column = UNHEARD
                self.cost += EDGE_COST

    cdef void lay_path(self) noexcept nogil:
        """Fill in the path's fields. An unheard frame lies where the last heard one does, or else the first."""
        cdef int64_t row, frame, step, nearest, column = DRIFT
        cdef uint8_t loudness
        for row in range(self.n_frames):
            if self.columns[row] != UNHEARD:
                column = self.columns[row]
                break
        for row in range(self.n_frames):
            if self.columns[row] != UNHEARD:
                column = self.columns[row]
            frame = self.first + row
            step = 4 * frame - (self.offset + column - DRIFT)
            nearest = min(max(step, 0), self.scorer.n_steps - 1)
            loudness = self.loudness[frame] if 0 <= frame < self.loudness.shape[0] else 0
            self.laid.frames[row] = frame
            self.laid.steps[row] = step
            self.laid.totals[row] = self.table[row][column]
            self.laid.weights[row] = self.scorer.weights[nearest] * (step == nearest)
            self.laid.is_heard[row] = self.columns[row] != UNHEARD and step == nearest
            self.heard_totals[row] = self.laid.totals[row] * self.laid.is_heard[row]
            self.laid.excess[row] = (loudness >> 1) * LEVEL_DECIBELS + LEAST_DECIBELS - self.clip_decibels[nearest]


cdef inline float highest(const float *gains) noexcept nogil:
    """In four lanes, so that no comparison waits for the last."""
    cdef float[4] lanes
    cdef Py_ssize_t column, lane
    for lane in range(4):
        lanes[lane] = gains[N_COLUMNS - 1]
    for column in range(0, N_COLUMNS - 1, 4):
        for lane in range(4):
            lanes[lane] = max(lanes[lane], gains[column + lane])
    return max(max(lanes[0], lanes[1]), max(lanes[2], lanes[3]))


cdef inline Py_ssize_t best_column(const float *gains) noexcept nogil:
    """A tie goes to the middle one."""
    cdef Py_ssize_t column, best = DRIFT
    for column in range(N_COLUMNS):
        if gains[column] > gains[best]:
            best = column
    return best
