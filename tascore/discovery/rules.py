"""Every number that decides what a repeat is. Whether a place holds an airing of one is for the judge.

*Likeness* is about 1.1 for a clean copy, 0.7 or more between two airings through a radio's processing, and 0 for
unrelated sound. A frame lasts 40 ms.
"""

# How far does the comparison reach? These trade time for reach, as do the constants of the join's kernel.

#: The frames are sorted this many times, each by another order of their bits.
N_PASSES = 10

#: A pair must last as long as a word or two. Shorter ones are mostly chance.
MIN_PAIR_SECONDS = 0.8

#: One seed in this many is followed even where the air has all the pairs that it may have.
SEEDS_PER_SPARE_LINK = 16

#: Of the parts of a stretch that air by themselves, this many of the most heard are tried against each other.
MAX_PARTS = 40

#: A template is the mean of this many airings. More would hardly raise a score.
N_AVERAGED = 4

#: A place is worth judging from this rough score against one airing, which the least part that counts would get.
PROMISING_SCORE = 0.15

# Are two stretches the same sound?

#: The mean likeness from which they are. Two spots on one bed of music stay under it.
CLEAR_LIKENESS = 0.6

#: The likeness under which a frame counts against that. It is about halfway from chance to a radio's copy.
LEAST_LIKENESS = 0.4

#: Beyond this many frames, about a minute, the least likeness will do. Quiet music under hiss has no more.
LONG_RUN_FRAMES = 1600

#: The likeness from which a sound is there at all, under a voice or in a fade. Chance seldom reaches it.
FAINT_LIKENESS = 0.15

#: What unrelated sound gets in the stand-in fingerprints of a format 1 index. It is taken off every likeness there.
STAND_IN_CHANCE_LIKENESS = 0.3

#: An airing fades out if its last seconds have less than this share of its likeness. A crossfade leaves more.
FADED_SHARE = 0.75

#: This many frames of unrelated sound, about a word, end a run of the same sound.
BREAK_FRAMES = 14

#: A moment this far under the loudest, on both sides, is a pause. It may hold only each station's own hiss.
PAUSE_DECIBELS = 20.0

#: A clock's drift, or a join between files, moves an airing by up to this many frames at a time.
MAX_SLIP_FRAMES = 5

# Is all of it there?

#: The error of a measured edge.
BLUR_SECONDS = 0.3

#: A fingerprint's window hears a sound this many frames before it begins, and after it ends.
FRAMES_HEARD_BEYOND = 1

#: A whole airing may lack this much at each end, which a crossfade of 2 s hides. A quarter of a shorter sound at most.
EDGE_SLACK_SECONDS = 1.5

#: It may lack this much in between. More could be another price or another date.
MAX_UNHEARD_SECONDS = 0.8

#: A dropout, a stall or a pause between two spots lasts at most this long.
MAX_DROPOUT_SECONDS = 3.0

#: A host may talk over a theme for this long, if other airings show what lies under the voice.
MAX_HOLE_SECONDS = 30.0

#: So much of the sound beside a part shows what it airs with.
BEYOND_SECONDS = 5.0

#: An airing counts towards ``min_airings`` if it lasts this share of the repeat.
MIN_AIRED_SHARE = 0.75

# One spot or two?

#: Two parts that meet must each air alone this often for every time that they air together. Less could be mishaps.
APART_SHARE = 0.05

#: The same where other sound lies between them. Any spot is now and then stopped early, or joined late.
APART_SHARE_ACROSS_GAP = 0.25

#: A part with more different neighbours than this, for each airing of the whole, met the rest of the whole by chance.
NEIGHBOURS_PER_AIRING = 3

#: So did one that is under this share of the whole, like an ident before a song. No cut-down is so short.
SLIGHT_PART_SHARE = 1 / 8

#: A spot's opening is a cut-down if it airs this many times, or this often for each airing of the whole. Otherwise the
#: spot was stopped early.
CUT_DOWN_AIRINGS = 4
CUT_DOWN_AIRING_SHARE = 1 / 3

# A spot, or a piece of something else?

#: An advert lasts at most a minute, give or take its edges.
MAX_ADVERT_SECONDS = 63.0

#: A cut-down usually lasts 15 s, give or take its edges, which two whole adverts seldom fit in.
MAX_CUT_DOWN_SECONDS = 15.5

#: A part of a programme, or of a long song, lasts at least this share of ``max_duration``. By default that is a little
#: more than most adverts.
PART_SHARE = 0.2

#: One piece of music, or one break in a programme, lasts at most this long. What comes back later is another occasion.
OCCASION_SECONDS = 600.0

#: On a tape shorter than this, many spots air on one occasion only.
SHORT_TAPE_SECONDS = 3600.0

#: A chorus lasts at most this long.
MAX_CHORUS_SECONDS = 30.0

#: Talk spends this share of its time so far under the loudest moment of the same second, even through a compressor.
SPEECH_PAUSE_SHARE = 0.22
SPEECH_PAUSE_DECIBELS = 10.0

#: Talk between two turns is measured over this long. A few bars of music can pass for it.
MIN_TALK_SECONDS = 10.0

#: In speech, with or without a bed, this share of the bits or more differ from those of 120 ms before.
SYLLABLE_CHANGE_SHARE = 0.585

#: The same with no bed. It is asked of a moment's talk, since some moment of a long tune reaches the lesser share.
BARE_SPEECH_CHANGE_SHARE = 0.6

#: The best score of a second of sound in other music of the same piece. Unrelated sound gets about 0.15.
SAME_PIECE_SCORE = 0.24

#: The sound between two turns is tried for that at this many places.
N_GAP_SAMPLES = 6

#: A sound that follows itself more often than this is looping. A spot may well air twice running.
MAX_TURNS = 2.2

#: Moments this far under a loop's loudest are silence between its turns.
SILENCE_DECIBELS = 40.0

#: One fixed pattern explains this share of a hum's bits, or more.
HUM_SHARE = 0.4
