"""Every number that takes part in deciding whether a match is a match, and of what kind."""

#: Standard deviations above chance. Chance is close to Gaussian, and reaches about 6 in hundreds of hours.
SIGNIFICANCE = 7.0

#: A score that counts for a clip too short to reach that significance, since only the same sound matches it this well.
#: A beep, which gives next to no evidence, must come halfway from here to a perfect score.
SURE_SCORE = 0.75

#: What the evidence must pay, in nats, for each place where the clip stops or starts being heard. Half of it buys
#: a step of drift. Less would take a quiet word for a cut; more would overlook a changed digit.
EDGE_COST = 10.0

#: A part counts from this share of the clip and this many seconds, unless ``min_heard`` says otherwise. Less could be
#: a phrase or a sting that other spots use too. A background counts from as many seconds.
MIN_SHARE, MIN_SECONDS = 0.28, 2.4

#: An airing may stall this many seconds, or ``MIN_SHARE`` of the clip if that is less. What resumes later is another.
MAX_STALL = 3.0

#: The share of a clip that stands for its loudest moments. Half as much stands for those where one side is at its
#: loudest against the other.
LOUD_SHARE = 0.2

#: The score which shows, once interference is allowed for, that nothing else lies between clip and airing.
CLEAR_SCORE = 0.6

#: Interference makes one side louder, never both. All of ``CLEAR_SCORE`` is asked where each side is at times louder
#: by this much, as two different sounds are, and less of it in proportion.
TWO_SIDED_DECIBELS = 6.0

#: A gap in moments this many decibels below the clip's loud ones is no cut: a clip that was taken off the air has its
#: own hiss there.
QUIET_DECIBELS = 20.0
