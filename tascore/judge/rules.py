"""Every number that decides whether a match is a match, and of what kind. The rest is in the fitted model.

The manual's glossary explains the terms.
"""

# Is it far above chance?

#: Standard deviations above chance from which an alignment is no accident. Chance is close to Gaussian, and reaches
#: about one less in hundreds of hours.
SIGNIFICANCE = 7.0

#: A score that only the same sound reaches. It counts for a clip too short or too plain to be significant.
SURE_SCORE = 0.75

#: Seconds in a note or a syllable, which unrelated audio may happen to share. Chance allows for that, a part must
#: hold as much, and no clip may be shorter.
NOTE_SECONDS = 0.5

#: How many bits of a format 1 recording say as much as one of a true fingerprint. All 32 come from a codeword or two,
#: so they agree by chance all together. Measured on the benchmark's tuning spots.
STAND_IN_REDUNDANCY = 3

# Which moments of the clip count?

#: Decibels below a clip's loud moments at which a moment counts half, since a station's hiss begins to cover it.
#: A recording that falls this far short of the clip has dropped out.
FAINT_DECIBELS = 40.0

#: Decibels below them at which it counts nothing. It holds the noise of the clip's own recorder.
PAUSE_DECIBELS = 55.0

#: Decibels below them from which a brief gap is no cut. A clip that was taken off the air has its own hiss there.
QUIET_DECIBELS = 20.0

# Where is it heard?

#: Nats of evidence that it costs for the clip to stop or start being heard. Half of it buys a step of drift.
#: Less would take a quiet word for a cut, and more would overlook a changed digit.
EDGE_COST = 10.0

#: Nats that it costs to hear each frame of a pause. A pause proves nothing, so it should not lengthen a part.
PAUSE_PENALTY = 0.3

#: The least and the greatest score that is expected of a heard frame. At 0 any audio would be heard, and at 1 a single
#: wrong bit would end a part.
AGREEMENT_RANGE = (0.1, 0.9)

#: The share of its expected score that a frame keeps under even the loudest added sound. With none, other audio in
#: the clip's place would pass for the clip under a voice.
LEAST_UNMASKED = 0.2

#: A clip is made of tones if its mean value is under this share of full scale. Other audio's is about half.
TONAL_SHARE = 0.42

#: In such a clip, a moment whose squared error is this many times the airing's usual one holds another tone.
CHANGED_TONE_RATIO = 12.0

#: The squared error, in squared log power, that is usual even for a perfect copy of a tone.
LEAST_TONE_ERROR = 0.1

# Is enough of the clip there?

#: A part counts from this share of the clip's sound, unless ``min_heard`` says otherwise.
MIN_PART_SHARE = 0.28

#: It also needs this many seconds. Less could be a phrase or a sting that other spots use too.
MIN_PART_SECONDS = 2.4

#: This share of the clip always counts, however short the clip is.
NEARLY_ALL_SHARE = 0.75

#: Seconds for which an airing may stall, or ``MIN_PART_SHARE`` of the clip if that is less. What resumes later is
#: another airing.
MAX_STALL_SECONDS = 3.0

# Is it the same sound?

#: The model's probability from which a match is reported.
MIN_PROBABILITY = 0.7

#: Seconds within which a clearly better airing of the clip counts against a weaker one: about the length of a song.
NEIGHBOUR_SECONDS = 240.0

#: Only a clip of at most this many seconds is judged by its neighbours. A longer one is seldom cut from a tune, and
#: gives the model enough to go on.
EXCERPT_SECONDS = 8.0

#: The probability that a station's sound changes between two such airings.
CHANNEL_CHANGE = 0.02

#: One alignment is clearly better than another if it scores this many times as much. In a loop every bar scores
#: nearly alike, and the earliest is the airing.
CLEARLY_BETTER = 1.03
