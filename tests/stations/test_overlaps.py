"""Sound that ends one file and starts the next is an overlap, or a second airing."""

from datetime import timedelta

import numpy as np
import pytest

import tascore

from .. import sounds
from ..sounds import at, join, programme, spot
from .logger import EVENING, PATTERN, SPOT, as_format_2, write

TO_MINUTES = "%Y%m%d_%H%M"


def logged(index, pattern, files):
    """Add files, each given as (seconds at which the recorder opened it, samples), and count the spot's airings."""
    for seconds, samples in files:
        write(f"nhk/{EVENING + timedelta(seconds=seconds):{pattern}}.wav", samples)
    index.add("nhk", time_pattern=pattern)
    matches = tascore.Index.open(index.path).search_many(SPOT)
    assert {match.kind for match in matches} == {"whole"}
    return len(matches)


@pytest.mark.parametrize("pattern", [TO_MINUTES, PATTERN])
@pytest.mark.parametrize("n_joins", [1, 3])
def test_a_spot_that_ends_one_file_and_starts_the_next_aired_twice(archive, pattern, n_joins):
    files = [(60 * k, join(spot(), programme(k + 1, 30), spot())) for k in range(n_joins + 1)]
    assert logged(archive, pattern, files) == 2 * len(files)


def test_so_it_did_where_the_clocks_cannot_tell_but_the_spot_also_airs_elsewhere(archive):
    files = [(0, join(programme(1, 52), spot())), (67, join(spot(), programme(2, 20), spot(), programme(3, 10)))]
    assert logged(archive, TO_MINUTES, files) == 3


def test_so_it_did_where_the_join_falls_early_in_the_second_airing(archive):
    tape = join(programme(1, 50), spot(), spot(), programme(2, 30))
    assert logged(archive, TO_MINUTES, [(0, tape[: at(69)]), (69, tape[at(69) :])]) == 2


def test_a_short_file_that_begins_inside_a_spot_is_not_laid_on_its_earlier_airing(archive):
    tape = join(programme(1, 18), spot(), programme(2), spot(), programme(3, 10))
    assert logged(archive, TO_MINUTES, [(0, tape[: at(60)]), (60, tape[at(60) :])]) == 2


def test_an_overlap_within_a_song_that_airs_elsewhere_is_an_overlap(archive):
    song = join(programme(5, 10), spot(), programme(6, 10))
    tape = join(programme(1, 55), song, programme(2, 10), song)
    assert logged(archive, TO_MINUTES, [(0, tape[: at(82)]), (63, tape[at(63) :])]) == 2


def test_a_logger_that_always_overlaps_is_believed_where_its_names_happen_to_meet(archive):
    tape = join(programme(1, 95), spot(), programme(2, 190))
    files = [(start + 50, tape[at(start) : at(start + 120)]) for start in (0, 90, 180)]
    assert logged(archive, TO_MINUTES, files) == 1


@pytest.mark.parametrize(("pause", "backlog"), [(2, 20), (0, 20), (10, 45), (3, 17.02)])
def test_a_backlog_after_a_reconnection_counts_once_and_the_next_file_is_joined(archive, pause, backlog):
    tape = join(programme(1, 44), spot(), programme(2, 34), spot(), programme(3, 20))
    files = [(0, tape[: at(60)]), (60 + pause, tape[at(60 - backlog) : at(100)]), (100, tape[at(100) :])]
    assert logged(archive, PATTERN, files) == 2
    assert archive.discover(end="2026-03-02 18:01:20") == []


def test_an_index_of_format_2_finds_its_backlogs_when_their_folder_is_added_again(archive):
    tape = join(programme(1, 44), spot(), programme(2))
    logged(archive, PATTERN, [(0, tape[: at(60)]), (62, tape[at(40) :])])
    as_format_2(archive)
    assert len(archive.search_many(SPOT)) == 2
    assert logged(archive, PATTERN, []) == 1


def test_a_loop_of_music_across_a_short_gap_is_no_backlog(archive):
    tape = join(programme(1, 10), np.tile(sounds.spot(3)[: at(4)], 15), spot(), programme(2, 5))
    logged(archive, PATTERN, [(0, tape[: at(40)]), (43, tape[at(43) :])])
    assert [gap for _, gap in archive._store.snapshot().timeline.joins().values()] == [3]
