"""The files of MARK, PRESENCE and R, and Darwin Core archives."""

import gzip
import struct
import subprocess
import sys
import zipfile

import pytest
from support.sample_files import rows_of, table_of, text_file

import metapop
from metapop.data.sources import Sources


def test_mark_with_ids_groups_and_covariates(tmp_path):
    text = "/* Ponds;|   two years */|/* Mill pond */ 01. 1 0 2.5 3;|/*B*/110 0 2 -1 4 ; /* dry */"
    table = table_of(text_file(tmp_path, text, "a.INP"))
    assert table.headings == [
        "id", "survey 1", "survey 2", "survey 3", "group", "covariate 1", "covariate 2",
    ]  # fmt: skip
    assert rows_of(table) == [
        "Mill pond,0,1,,group 1,2.5,3", "B,1,1,0,group 2,-1,4", "B (2),1,1,0,group 2,-1,4",
    ]  # fmt: skip
    assert table.rows == [3, 4, 4]


@pytest.mark.parametrize(
    ("text", "patches", "last"),
    [
        ("01 2;|10 1;|11 0;", 3, "survey 2"),
        ("01 2 3;|10 1 4;", 10, "group"),
        ("01 1 0;|10 1 1;|01 1 35;", 3, "covariate 1"),
    ],
)
def test_mark_frequencies(tmp_path, text, patches, last):
    table = table_of(text_file(tmp_path, text, "a.inp"))
    assert (len(set(table.texts("id"))), table.headings[-1]) == (patches, last)


PAO = "2\t4|0\t1\t-\t0\t|1\t1\t0\t0\t|1|Grazed|1|-|1|Wind|1\t2\t-\t4|1\t2\t3\t4|"
PAO += "{}|Ponds|Mill|Ford|1-1"


@pytest.mark.parametrize("seasons", ["2", "2,2;1 "])
def test_presence(tmp_path, seasons):
    path = text_file(tmp_path, PAO.format(seasons), "a.pao")
    table = table_of(path)
    assert table.headings[2:] == [
        "survey 1 visit 2",
        "survey 2 visit 1",
        "survey 2 visit 2",
        "Grazed",
    ]
    assert rows_of(table) == ["Mill,0,1,,0,1", "Ford,1,1,0,0,"]
    assert "not used: Wind" in table.notes[0]
    surveys = metapop.load_scenario(path).data.surveys
    assert surveys.occupied.tolist() == [[True, False], [True, False]]


def test_presence_with_frequencies_and_no_more(tmp_path):
    table = table_of(text_file(tmp_path, "2 2|0 1 2|1 - 1", "a.pao"))
    assert table.headings == ["id", "survey 1", "survey 2"]
    assert rows_of(table) == ["1,0,1", "1 (2),0,1", "2,1,"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.inp", "01 1;|011 1;", "line 2 .* has 3 occasions"),
        ("a.inp", "01 1;|01 1|10 1;", "line 2 .* semicolon may be missing"),
        ("a.inp", "01 1;|01 1", "Line 2 .* does not end with a semicolon"),
        ("a.inp", "01 1;|0A 1;", '"0A" in line 2'),
        ("a.inp", "01 1;|/* open|10 1;", "line 2 .* never closed"),
        ("a.inp", "01 999999999;", "the limit is"),
        ("a.pao", "3\t2|0\t1|1\t1", "the histories should go on"),
        ("a.pao", "2\t3|0\t1\t1|1\t1", "Line 3 .* 3 results"),
        ("a.pao", PAO.format("3,2"), "do not add up to 4"),
        ("a.pao", "site,2019|A,1", "Line 1 .* numbers of sites"),
        ("a.rds", "site,2019|A,1", "not an R data file"),
        ("a.rda", "RDX3|X|abc", "cannot be read as R data"),
    ],
)
def test_a_fault_is_named(tmp_path, name, text, message):
    with pytest.raises(metapop.InputError, match=message):
        table_of(text_file(tmp_path, text, name))


def zipped(folder, files):
    with zipfile.ZipFile(folder / "a.zip", "w") as file:
        for name, text in files.items():
            file.writestr(name, text.replace("|", "\n"))
    return folder / "a.zip"


def described(tag, kind, file, terms, more=""):
    fields = "".join(
        f'<field index="{at}" term="dwc/terms/{term}"/>' for at, term in enumerate(terms.split(), 1)
    )
    return (
        f'<{tag} rowType="dwc/terms/{kind}" fieldsTerminatedBy="\\t" fieldsEnclosedBy="" '
        f'ignoreHeaderLines="1"><files><location>{file}</location></files>'
        f'<{"id" if tag == "core" else "coreid"} index="0"/>{fields}{more}</{tag}>'
    )


def test_darwin_core_with_a_description(tmp_path):
    status = '<field term="dwc/terms/occurrenceStatus" default="present"/>'
    parts = [
        described("core", "Event", "e.txt", "parentEventID locationID eventDate"),
        described("extension", "Occurrence", "o.txt", "scientificName", status),
        described("extension", "MeasurementOrFact", "m.txt", "measurementValue"),
    ]
    files = {
        "d/meta.xml": f'<archive xmlns="urn:dwc">{"".join(parts)}</archive>',
        "d/e.txt": "a\tb\tc\td|s\t\tMill\t|e1\ts\t\t2019-05-01|e2\ts\t\t2020-05-01",
        "d/o.txt": 'a\tb|e1\t"Aus" bus|e1\tCus dus|e9\tCus dus',
    }
    table = table_of(zipped(tmp_path, files))
    assert table.headings == [
        "eventID", "parentEventID", "eventDate", "locationID", "scientificName", "occurrenceStatus",
    ]  # fmt: skip
    assert rows_of(table) == [
        'e1,s,2019-05-01,Mill,"Aus" bus,present',
        "e1,s,2019-05-01,Mill,Cus dus,present",
        "e2,s,2020-05-01,Mill,,",
        ",,,,Cus dus,present",
    ]
    for words in ("not used: m.txt", "1 event has no", "group others", "no known event"):
        assert words in " ".join(table.notes)
    del files["d/o.txt"]
    with pytest.raises(metapop.InputError, match=r'lacks "o\.txt"'):
        table_of(zipped(tmp_path, files))


def test_darwin_core_without_a_description(tmp_path):
    files = {
        "event.txt": "id\teventID\tlocationID|e1\te1\tMill|e2\te2\tFord",
        "occurrence.txt": "id,eventID,scientificName|1,e2,Aus bus",
    }
    assert rows_of(table_of(zipped(tmp_path, files))) == ["e1,Mill,", "e2,Ford,Aus bus"]


# R's serial format, in its binary form.
NA, NIL = -(2**31), struct.pack(">i", 254)


def string(text):
    if text is None:
        return struct.pack(">ii", 9, -1)
    return struct.pack(">ii", 9 | 8 << 12, len(text.encode())) + text.encode()


def symbol(name):
    return struct.pack(">i", 1) + string(name)


def chain(named):
    return b"".join(struct.pack(">i", 0x402) + symbol(k) + v for k, v in named.items()) + NIL


def vector(kind, values, attributes=None):
    code, pack = {
        "logical": (10, struct.Struct(">i").pack),
        "integer": (13, struct.Struct(">i").pack),
        "real": (14, struct.Struct(">d").pack),
        "text": (16, string),
        "list": (19, bytes),
    }[kind]
    start = struct.pack(">ii", code | (0x200 if attributes else 0), len(values))
    return start + b"".join(map(pack, values)) + (chain(attributes) if attributes else b"")


def texts(*values):
    return vector("text", values)


def frame(columns, row_names=None):
    attributes = {"names": texts(*columns), "class": texts("tbl_df", "data.frame")}
    attributes["row.names"] = row_names or vector("integer", [NA, -2])
    return vector("list", list(columns.values()), attributes)


def saved(path, content):
    start = b"RDX2\nX\n" if path.suffix != ".rds" else b"X\n"
    path.write_bytes(gzip.compress(start + struct.pack(">iii", 2, 0x40000, 0x20300) + content))
    return path


def test_the_kinds_of_column_in_r(tmp_path):
    columns = {
        "kind": vector("integer", [2, NA], {"levels": texts("a", "äng"), "class": texts("factor")}),
        "date": vector("real", [18048, float("nan")], {"class": texts("Date")}),
        "seen": vector("logical", [NA, 1]),
        "area": vector("real", [1.234, 2]),
        "remark": texts(None, "dry"),
        "y": vector("integer", [1, 0, NA, 1], {"dim": vector("integer", [2, 2])}),
        "shape": vector("list", [NIL, NIL]),
    }
    table = table_of(saved(tmp_path / "a.rds", frame(columns, texts("007", "B"))))
    assert table.headings == ["column 1", "kind", "date", "seen", "area", "remark", "y.1", "y.2"]
    assert rows_of(table) == ["007,äng,2019-06-01,,1.2340,,1,", "B,,,TRUE,2,dry,0,1"]
    assert table.rows == [1, 2] and "not used: shape" in table.notes[0]


def test_each_table_in_an_r_file_is_a_sheet(tmp_path):
    sites = frame({"depth": vector("real", [3, 4])})
    size = {"dim": vector("integer", [2, 4])}
    results = [1, 0, 0, 0, 1, 1, NA, 0]
    labels = vector("list", [texts("A", "B"), texts("2001", "2002", "2003", "2004")])
    slots = {
        "y": vector("integer", results, size), "numPrimary": vector("real", [2]),
        "siteCovs": sites, "class": texts("unmarkedMultFrame"),
    }  # fmt: skip
    objects = {
        "seen": vector("integer", results, size | {"dimnames": labels}),
        "all": vector("list", [sites, texts("x")], {"names": texts("sites", "title")}),
        "umf": struct.pack(">i", 25 | 0x300) + chain(slots),
    }
    path = saved(tmp_path / "a.RData", chain(objects))
    assert list(Sources().parts(str(path), "patches")) == ["seen", "all$sites", "umf"]
    assert rows_of(table_of(path, sheet="seen")) == ["A,1,0,1,", "B,0,0,1,0"]
    table = table_of(path, sheet="umf")
    assert table.headings[3:] == ["survey 2 visit 1", "survey 2 visit 2", "depth"]
    assert rows_of(table) == ["1,1,0,1,,3", "2,0,0,1,0,4"]
    assert "not used: all$title" in table.notes[0]


def test_r_files_that_swell_are_refused(tmp_path):
    with pytest.raises(metapop.InputError, match="would unpack to over 50 MB"):
        table_of(saved(tmp_path / "a.rds", bytes(51_000_000)))
    kind = struct.pack(">i", 2) + symbol("compact_intseq") + NIL
    sequence = struct.pack(">i", 238) + kind + vector("real", [2e9, 1, 1]) + NIL
    with pytest.raises(metapop.InputError, match="the limit is"):
        table_of(saved(tmp_path / "a.rds", frame({"id": sequence})))
    path = saved(tmp_path / "a.rds", NIL)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(metapop.InputError, match="not an R data file"):
        table_of(path)


def test_a_plain_table_loads_none_of_the_heavy_readers(tmp_path):
    program = "import sys, metapop; metapop.inspect_data(sys.argv[1]); print(*sys.modules)"
    path = text_file(tmp_path, "id,2019,2020|A,1,0|B,0,1")
    loaded = subprocess.check_output([sys.executable, "-c", program, path], text=True).split()
    assert not {"rdata", "pandas", "xarray", "charset_normalizer"} & set(loaded)
