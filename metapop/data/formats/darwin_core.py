"""Darwin Core archives: a zip of events and occurrences, which meta.xml describes."""

import csv
import io
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from ...errors import InputError, counted, some
from ..guards import MOST_CELLS, archive, check_size
from ..tables.sheets import Sheet, decoded

PLAIN_FILES = {
    "event": ("event.txt", "event.csv"),
    "occurrence": ("occurrence.txt", "occurrence.csv"),
}
# What a visit takes from the event that it is part of. Its effort is its own.
INHERITED = re.compile(
    r"location|locality|decimalL|verbatim(L|Coord)|geodetic|coordinate|habitat|eventDate"
)


class Record(NamedTuple):
    # The id of the event that it is, or belongs to.
    event: str
    # The terms that are not blank.
    terms: dict[str, str]


def _members(opened: zipfile.ZipFile) -> dict[str, str]:
    """An archive's files by bare name, since an archive is often zipped with its folder."""
    names = sorted(opened.namelist(), key=len, reverse=True)
    return {PurePosixPath(name.replace("\\", "/")).name.lower(): name for name in names}


def recognises(path: Path, field: str) -> bool:
    if path.suffix.lower() != ".zip":
        return False
    with archive(path, field) as opened:
        names = _members(opened)
    if "content.xml" in names or any(name.endswith((".shp", ".gpkg")) for name in names):
        return False
    return bool({"meta.xml", *PLAIN_FILES["event"], *PLAIN_FILES["occurrence"]} & set(names))


def read(path: Path, field: str, encoding: str) -> list[Sheet]:
    with archive(path, field) as opened:
        parts = Parts(opened, path.name, field, encoding)
        found = parts.described() if "meta.xml" in parts.members else parts.plain()
    if not any(found.values()):
        raise InputError(field, f'"{path.name}" holds no Darwin Core events or occurrences.')
    records, notes = _joined(found.get("event", []), found.get("occurrence", []), path.name)
    header = list(dict.fromkeys(term for record in records for term in record))
    check_size(len(records), len(header), f'"{path.name}"', field)
    rows = [[record.get(term, "") for term in header] for record in records]
    return [Sheet("", [header, *rows], notes=(*parts.notes, *notes), headed=True)]


class Parts:
    """The tables in an archive, by kind."""

    def __init__(self, opened: zipfile.ZipFile, name: str, field: str, encoding: str) -> None:
        self.opened, self.name, self.field, self.encoding = opened, name, field, encoding
        self.members = _members(opened)
        self.notes: list[str] = []

    def _rows(self, file: str, delimiter: str, quote: str, encoding: str = "") -> list[list[str]]:
        # Only what is in the archive is read, even if its description names an address.
        member = self.members.get(PurePosixPath(file).name.lower())
        if member is None:
            raise InputError(self.field, f'"{self.name}" lacks "{file}". Download it again.')
        content = self.opened.read(member)
        try:
            text, notes = decoded(content, file, self.field, self.encoding or encoding)
        except InputError:
            if self.encoding:
                raise
            # The archive is wrong about its own encoding.
            text, notes = decoded(content, file, self.field)
        self.notes += notes
        if not delimiter:
            delimiter = max("\t,;", key=text.partition("\n")[0].count)
            quote = "" if delimiter == "\t" and not text.startswith('"') else '"'
        if text.count(delimiter) > MOST_CELLS:
            check_size(text.count(delimiter), 1, f'"{file}"', self.field)
        try:
            reader = csv.reader(
                io.StringIO(text, newline=""), delimiter=delimiter, quotechar=quote or None,
                quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
            )  # fmt: skip
            rows = [row for row in reader if any(row)]
        except (csv.Error, TypeError, ValueError) as error:
            raise InputError(
                self.field, f'"{file}" in "{self.name}" cannot be read: {error}.'
            ) from None
        if uneven := [at + 1 for at, row in enumerate(rows) if any(row[len(rows[0]) :])]:
            raise InputError(
                self.field,
                f'Row {uneven[0]} of "{file}" in "{self.name}" has more cells than the first. '
                "Look for a stray separator.",
            )
        return rows

    def plain(self) -> dict[str, list[Record]]:
        found: dict[str, list[Record]] = {}
        for kind, files in PLAIN_FILES.items():
            file = next((file for file in files if file in self.members), None)
            rows = self._rows(file, "", "") if file else []
            for row in rows[1:]:
                cells = zip(map(_term, rows[0]), map(str.strip, row), strict=False)
                terms = {term: cell for term, cell in cells if cell}
                # These link the files, and would be taken for the ids of patches.
                link = terms.pop("coreid", "") or terms.get("id", "")
                terms.pop("id", None)
                found.setdefault(kind, []).append(Record(terms.get("eventID", link), terms))
        return found

    def described(self) -> dict[str, list[Record]]:
        found: dict[str, list[Record]] = {}
        unused = []
        try:
            root = ElementTree.fromstring(self.opened.read(self.members["meta.xml"]))
            parts = [*root.iterfind("{*}core"), *root.iterfind("{*}extension")]
            by_core = bool(parts) and _term(parts[0].get("rowType", "")) == "Event"
            for part in parts:
                kind = _term(part.get("rowType", "")).lower()
                files = [(at.text or "").strip() for at in part.iterfind("{*}files/{*}location")]
                if kind in PLAIN_FILES and kind not in found:
                    found[kind] = [r for file in files for r in self._records(part, file, by_core)]
                else:
                    unused += files
        except InputError:
            raise
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise InputError(
                self.field, f'The meta.xml of "{self.name}" cannot be read: {error}.'
            ) from None
        if unused:
            self.notes.append(f'These files in "{self.name}" are not used: {some(unused)}.')
        return found

    def _records(self, part: ElementTree.Element, file: str, by_core: bool) -> list[Record]:
        delimiter = part.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
        quote = part.get("fieldsEnclosedBy", '"')
        rows = self._rows(file, delimiter, quote, part.get("encoding", ""))
        fields = [
            (_term(one.get("term", "")), int(one.get("index", -1)), one.get("default", ""))
            for one in part.iterfind("{*}field")
        ]
        links = [*part.iterfind("{*}id"), *part.iterfind("{*}coreid")]
        link = int(links[0].get("index", 0)) if links and by_core else -1
        records = []
        for row in rows[int(part.get("ignoreHeaderLines", 0)) :]:
            cells = dict(enumerate(map(str.strip, row)))
            terms = {term: cell for term, at, usual in fields if (cell := cells.get(at) or usual)}
            records.append(Record(cells.get(link) or terms.get("eventID", ""), terms))
        return records


def _term(address: str) -> str:
    return re.split("[/#:]", address.strip())[-1]


def _joined(
    events: list[Record], occurrences: list[Record], name: str
) -> tuple[list[dict[str, str]], list[str]]:
    if not events:
        return [occurrence.terms for occurrence in occurrences], []
    by_event: dict[str, list[dict[str, str]]] = {}
    for occurrence in occurrences:
        by_event.setdefault(occurrence.event, []).append(occurrence.terms)
    named = {terms.get("eventID", key): terms for key, terms in events}
    parents = {terms["parentEventID"] for _, terms in events if "parentEventID" in terms}
    records, empty, groupings = [], 0, 0
    for key, terms in events:
        own = {"eventID": key} | _with_inherited(terms, named)
        seen = by_event.pop(key, []) if key else []
        if not seen and own["eventID"] in parents:
            # A site or a campaign, which would otherwise pass for a visit that found nothing.
            groupings += 1
            continue
        empty += not seen
        records += [own | occurrence for occurrence in seen or [{}]]
    strays = [terms for group in by_event.values() for terms in group]
    notes = [
        f'The occurrences in "{name}" were joined to their events, and rows are numbered as in the '
        f"joined table. {counted(empty, 'event has', 'events have')} no occurrence."
    ]
    if groupings:
        notes.append(f"Left out: {counted(groupings, 'event')} that only group others.")
    if strays:
        subject = counted(len(strays), "occurrence names", "occurrences name")
        notes.append(f"{subject} no known event.")
    return records + strays, notes


def _with_inherited(terms: dict[str, str], named: dict[str, dict[str, str]]) -> dict[str, str]:
    whole, parent = dict(terms), terms
    # The limit ends a circle of parents.
    for _ in range(10):
        parent = named.get(parent.get("parentEventID", ""), {})
        for term, cell in parent.items():
            if INHERITED.match(term):
                whole.setdefault(term, cell)
    return whole
