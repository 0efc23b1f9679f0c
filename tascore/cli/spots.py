"""``tascore spots``: list, edit, export and transcribe a catalogue's spots."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from ..catalog import sheet
from ..catalog.catalog import Catalog
from ..catalog.spots import Spot, as_table
from ..errors import SettingError, file_errors
from ..index import Index
from ..results import export
from ..results.repeats import file_stems
from ..support import tables
from .catalog import existing_catalog
from .common import Say
from .searching import print_matches

EDITS = ("name", "label", "alias", "ignore")
#: At most one of these is given.
ACTIONS = ("add", "merge", "trim", "split", "read_labels", "transcribe", "undo", "history")
#: These choose their own spots.
WHOLE_CATALOG_ACTIONS = ("add", "read_labels", "undo", "history")
#: Each flag, and the action without which it has no effect.
ACTION_NEEDED = {"model": "transcribe", "language": "transcribe", "encoding": "read_labels", "sheet": "read_labels"}


def _given(arguments: Namespace, names: Sequence[str]) -> list[str]:
    """Those of these flags that are on the command line, as they are spelled there."""
    values = {name: getattr(arguments, name) for name in names}
    return [
        f"--{name.replace('_', '-')}"
        for name, value in values.items()
        if value is not None and (value is not False or name == "ignore")
    ]


def _check(arguments: Namespace) -> None:
    actions = _given(arguments, ACTIONS)
    edits = _given(arguments, EDITS)
    if len(actions) > 1:
        raise SettingError(f"Give {actions[0]} or {actions[1]}, not both.")
    if edits and (unrelated := _given(arguments, ["split", "read_labels", "transcribe", "undo", "history"])):
        raise SettingError(f"Give {unrelated[0]} or {edits[0]}, not both.")
    for flag, action in ACTION_NEEDED.items():
        if _given(arguments, [flag]) and not _given(arguments, [action]):
            raise SettingError(f"--{flag} has no effect without --{action.replace('_', '-')}.")
    if (arguments.spot or arguments.new) and (whole := _given(arguments, WHOLE_CATALOG_ACTIONS)):
        raise SettingError(f"{whole[0]} takes no SPOT, and no --new.")
    if (edits or arguments.merge) and not (arguments.spot or arguments.add):
        raise SettingError(f"{(edits or actions)[0]} needs the name or id of a spot, after the index.")
    if (cuts := _given(arguments, ["split", "trim"])) and len(arguments.spot) != 1:
        raise SettingError(f"{cuts[0]} takes one spot.")
    if arguments.spot and arguments.new:
        raise SettingError("Give spots or --new, not both.")
    if (naming := _given(arguments, ["name", "alias"])) and len(arguments.spot) != 1 and not arguments.merge:
        raise SettingError(f"{naming[0]} takes one spot, because no two can share a name.")
    if arguments.export:
        sheet.check_suffix(arguments.export)


def _act(catalog: Catalog, arguments: Namespace, say: Say) -> Sequence[Spot]:
    """Return the spots that the command is about."""
    by = arguments.user
    if arguments.add:
        added = catalog.add(arguments.add, by=by)
        say("`tascore update` will find their airings.")
        return added
    if arguments.read_labels:
        changed = catalog.read_labels(arguments.read_labels, encoding=arguments.encoding, sheet=arguments.sheet, by=by)
        say(f"{len(changed):,} spots changed.")
        return changed
    if arguments.merge:
        return [catalog.merge(*arguments.spot, by=by)]
    if arguments.trim:
        return [catalog.trim(arguments.spot[0], *arguments.trim, by=by)]
    if arguments.split is not None:
        return catalog.split(arguments.spot[0], arguments.split, by=by)

    chosen = [catalog[name] for name in arguments.spot]
    chosen = chosen or [spot for spot in catalog.spots if spot.is_new or not arguments.new]
    if arguments.transcribe:
        options = {flag: getattr(arguments, flag) for flag in ("model", "language") if getattr(arguments, flag)}
        done = catalog.transcribe(**options, spots=chosen if arguments.spot or arguments.new else None)
        say(f"{len(done):,} spots transcribed.")
        return [catalog[spot] for spot in chosen]
    return chosen


def _edit(catalog: Catalog, spot: Spot, arguments: Namespace) -> Spot:
    return catalog.edit(
        spot,
        name=arguments.name,
        labels=dict(arguments.label) if arguments.label else None,
        aliases=[*spot.aliases, *arguments.alias] if arguments.alias else None,
        ignored=arguments.ignore,
        by=arguments.user,
    )


def _print_records(columns: Sequence[str], records: Sequence[export.Record], format: str) -> None:
    sys.stdout.write(export.as_data(columns, records, format))


def _print_history(catalog: Catalog, format: str) -> bool:
    columns = ["change", "time", "by", "description", "state"]
    rows = [
        [change.id, change.time.isoformat(" "), change.by, change.description, "undone" if change.is_undone else ""]
        for change in reversed(catalog.changes)
    ]
    if format != "table":
        _print_records(columns, [dict(zip(columns, row, strict=True)) for row in rows], format)
    elif rows:
        print(tables.as_text(columns, [list(map(str, row)) for row in rows]))
    return bool(rows)


def _show(catalog: Catalog, chosen: Sequence[Spot], arguments: Namespace, say: Say) -> None:
    if arguments.save:
        with file_errors(f"write {arguments.save}"):
            os.makedirs(arguments.save, exist_ok=True)
        for spot, stem in zip(chosen, file_stems(spot.name for spot in chosen), strict=True):
            spot.load().save(os.path.join(arguments.save, f"{stem}.wav"))
        say(f"wrote {len(chosen):,} sounds to {arguments.save}.")
    if arguments.export:
        sheet.write(arguments.export, *catalog._records(chosen))
        say(f"wrote {len(chosen):,} spots to {arguments.export}. Add a column for each label, then use --read-labels.")
    if arguments.airings:
        print_matches(catalog._airings_of(*chosen) if arguments.spot or arguments.new else catalog.matches, arguments)
    elif arguments.format != "table":
        _print_records(*catalog._records(chosen), arguments.format)
    elif chosen and not (arguments.save or arguments.export):
        print(tables.as_text(*as_table(chosen)))


def spots(arguments: Namespace, say: Say) -> bool:
    _check(arguments)
    index = Index.open(arguments.index)
    catalog = index.catalog(arguments.catalog) if arguments.add else existing_catalog(index, arguments.catalog)
    if arguments.history:
        return _print_history(catalog, arguments.format)
    if arguments.undo is not None:
        say(f"undone: {catalog.undo(arguments.undo, by=arguments.user).description}")
        return True
    chosen = _act(catalog, arguments, say)
    if _given(arguments, EDITS):
        chosen = [_edit(catalog, spot, arguments) for spot in chosen]
    _show(catalog, chosen, arguments, say)
    if not chosen and not arguments.read_labels:
        say("no spot is new." if arguments.new else "the catalogue has no spots.")
        return False
    return True
