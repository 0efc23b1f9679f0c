"""The catalogue's tables. The manual describes each column."""

from __future__ import annotations

from enum import StrEnum

FORMAT_VERSION = 1
#: "TASC", by which the file is told from other SQLite files.
APPLICATION_ID = 0x54415343


class Status(StrEnum):
    """What became of a match."""

    COUNTED = "counted"
    #: It would be counted, but its spot is ignored.
    IGNORED = "ignored"
    #: A background, which counts only once a person accepts it.
    WAITING = "waiting"
    #: A further part of an airing that was re-edited.
    PART = "part"
    #: A better match claims the same airing.
    OUTRANKED = "outranked"
    REJECTED = "rejected"


#: Conditions on the tables. A query must repeat one word for word to use its index.
IS_LISTED = "merged_into IS NULL AND NOT is_removed"
IS_AIRING = "status IN ('counted', 'ignored')"

TABLES = f"""
CREATE TABLE settings (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE spots (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    sound_id INTEGER NOT NULL,
    origin TEXT NOT NULL,
    created_at TEXT NOT NULL,
    is_new INTEGER NOT NULL DEFAULT 0,
    is_ignored INTEGER NOT NULL DEFAULT 0,
    is_removed INTEGER NOT NULL DEFAULT 0,
    merged_into TEXT REFERENCES spots,
    corrected_words TEXT,
    n_airings INTEGER NOT NULL DEFAULT 0,
    first_time TEXT,
    last_time TEXT
);
CREATE INDEX spots_in_order ON spots (is_ignored, is_new DESC, n_airings DESC, name) WHERE {IS_LISTED};
CREATE INDEX spots_by_merge ON spots (merged_into);

CREATE TABLE labels (
    spot_id TEXT NOT NULL REFERENCES spots,
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (spot_id, name)
);

CREATE TABLE aliases (
    spot_id TEXT NOT NULL REFERENCES spots,
    alias TEXT NOT NULL,
    PRIMARY KEY (spot_id, alias)
);

CREATE TABLE lookup_names (
    folded_name TEXT PRIMARY KEY,
    spot_id TEXT NOT NULL REFERENCES spots
);
CREATE INDEX lookup_names_by_spot ON lookup_names (spot_id);

CREATE TABLE lookup_text (
    spot_id TEXT PRIMARY KEY REFERENCES spots,
    folded_text TEXT NOT NULL
);

CREATE TABLE sounds (
    id INTEGER PRIMARY KEY,
    spot_id TEXT REFERENCES spots,
    duration REAL NOT NULL,
    digest TEXT NOT NULL,
    added_as TEXT REFERENCES spots,
    searched_through INTEGER NOT NULL DEFAULT 0,
    words TEXT,
    suggested_name TEXT,
    transcribed_with TEXT
);
CREATE INDEX sounds_by_spot ON sounds (spot_id);
CREATE INDEX sounds_by_digest ON sounds (digest);
CREATE INDEX sounds_by_duration ON sounds (duration) WHERE spot_id IS NOT NULL;

CREATE TABLE audio (
    sound_id INTEGER PRIMARY KEY REFERENCES sounds,
    flac BLOB NOT NULL
);

CREATE TABLE recordings (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    station TEXT NOT NULL,
    start_time TEXT,
    timezone TEXT,
    sound_offset REAL NOT NULL,
    duration REAL NOT NULL,
    labels TEXT NOT NULL,
    is_present INTEGER NOT NULL DEFAULT 1,
    created_at TEXT NOT NULL,
    content TEXT NOT NULL,
    position REAL NOT NULL,
    follows INTEGER REFERENCES recordings,
    context TEXT NOT NULL DEFAULT '',
    serial INTEGER NOT NULL DEFAULT 0,
    is_explored INTEGER NOT NULL DEFAULT 0,
    awaits_audio INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX recordings_by_name ON recordings (name);
CREATE INDEX recordings_by_position ON recordings (position) WHERE is_present;
CREATE INDEX recordings_by_duration ON recordings (duration) WHERE is_present;
CREATE INDEX recordings_by_serial ON recordings (serial) WHERE is_present;

CREATE TABLE matches (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    spot_id TEXT NOT NULL REFERENCES spots,
    sound_id INTEGER NOT NULL REFERENCES sounds,
    recording_id INTEGER NOT NULL REFERENCES recordings,
    start_time TEXT,
    start_seconds REAL NOT NULL,
    end_seconds REAL NOT NULL,
    heard_from REAL NOT NULL,
    heard_to REAL NOT NULL,
    kind TEXT NOT NULL,
    probability REAL NOT NULL,
    score REAL NOT NULL,
    coverage REAL NOT NULL,
    speed REAL NOT NULL,
    significance REAL NOT NULL,
    spans TEXT NOT NULL,
    gaps TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT '',
    part_of INTEGER,
    is_alone INTEGER NOT NULL DEFAULT 0,
    doubt TEXT,
    decision TEXT,
    decision_id INTEGER REFERENCES decisions
);
CREATE INDEX matches_by_place ON matches (recording_id, start_seconds);
CREATE INDEX matches_by_sound ON matches (sound_id, recording_id);
CREATE INDEX matches_by_spot ON matches (spot_id, status, start_time);
CREATE INDEX matches_by_doubt ON matches (probability) WHERE doubt IS NOT NULL;
CREATE INDEX matches_by_part ON matches (part_of) WHERE part_of IS NOT NULL;

CREATE TABLE decisions (
    id INTEGER PRIMARY KEY,
    spot_id TEXT NOT NULL REFERENCES spots,
    station TEXT NOT NULL,
    start_time TEXT,
    decision TEXT,
    made_by TEXT NOT NULL,
    made_at TEXT NOT NULL,
    is_undone INTEGER NOT NULL,
    recording_id INTEGER NOT NULL REFERENCES recordings,
    heard_from REAL NOT NULL,
    heard_to REAL NOT NULL
);
CREATE INDEX decisions_by_spot ON decisions (spot_id);
CREATE INDEX decisions_by_recording ON decisions (recording_id);

CREATE TABLE changes (
    id INTEGER PRIMARY KEY,
    description TEXT NOT NULL,
    made_by TEXT NOT NULL,
    made_at TEXT NOT NULL,
    undone_by TEXT,
    undone_at TEXT,
    sheet TEXT,
    steps TEXT NOT NULL
);

CREATE VIEW airings AS
SELECT
    matches.id AS match_id, spot_id, spots.name AS spot, station, matches.start_time,
    recordings.name AS recording, start_seconds, end_seconds, kind, probability, score, coverage, decision
FROM matches
JOIN spots ON spots.id = spot_id
JOIN recordings ON recordings.id = recording_id
WHERE status = 'counted';
"""
