"""Compressed files and archives: what they hold, and that no damage goes unseen."""

import gzip
import lzma
import zipfile

import numpy as np
import pytest
from writers import COMPRESSORS, npy, tar, zip_of

TABLE = b"id,x,y\na,1.5,2\nb,3,4\n"
POINTS = {"a": ([1.5, 2], {}), "b": ([3, 4], {})}
ARCHIVERS = {"tar": tar, "zip": zip_of,
             "stored zip": lambda files: zip_of(files, zipfile.ZIP_STORED),
             **{f"tar.{name}": lambda files, compress=compress: compress(tar(files))
                for name, compress in COMPRESSORS.items()}}
PACKERS = {**COMPRESSORS, **{name: lambda data, archive=archive: archive({"t.csv": data})
                             for name, archive in ARCHIVERS.items()}}


@pytest.mark.parametrize("name", PACKERS)
def test_one_table_is_that_table(importer, name):
    packed = PACKERS[name](TABLE)
    loaded = importer.load(packed)
    assert loaded.points == importer.load(gzip.compress(packed)).points == POINTS
    assert importer.load(bytes([byte]) for byte in packed).points == POINTS
    assert loaded.detected.get("member") == ("t.csv" if name in ARCHIVERS else None)


@pytest.mark.parametrize("name", COMPRESSORS)
def test_streams_end_to_end_are_one_file(importer, name):
    first, second = map(COMPRESSORS[name], (TABLE[:15], TABLE[15:]))
    assert importer.load(first + second).points == POINTS
    for rest in second[:2], b"X" + second[1:]:
        importer.refusal(first + rest)


@pytest.mark.parametrize("name", PACKERS)
def test_cut_or_damaged_file_is_an_error_and_loses_nothing(importer, name):
    stored = importer.load(TABLE).name
    packed = PACKERS[name](TABLE.replace(b"3,4", b"8,9"))
    # What follows a tar's first empty block is padding.
    size = 3 * 512 if name == "tar" else len(packed)
    for cut in range(300 if name == "tar" else 10, size, 1 + size // 60):
        message = importer.refusal(packed[:cut], into=stored)["message"]
        assert "truncated" in message, (cut, message)
    # A tar has a checksum for its headers alone.
    middle = {"tar": 130, "stored zip": packed.find(b"8,9")}.get(name, min(45, size // 2))
    damaged = packed[:middle] + bytes([packed[middle] ^ 1]) + packed[middle + 1:]
    assert "damaged" in importer.refusal(damaged, into=stored)["message"]
    assert importer.points(stored) == POINTS


def test_zip_with_a_lost_header_is_an_error(importer):
    packed = zip_of({"a.txt": b"one", "b.txt": b"two", "c.txt": b"three"})
    second = packed.index(b"PK\3\4", 1)
    message = importer.refusal(packed[:second] + b"XX" + packed[second + 2:])["message"]
    assert "files are missing" in message


@pytest.mark.parametrize("name", ["tar", "zip"])
def test_which_files_are_read(importer, name):
    archive = ARCHIVERS[name]
    assert importer.load(archive({"d/README.md": b"About it.", "d/t.csv.gz": gzip.compress(TABLE),
                                  "__MACOSX/d/._t.csv": b"\0"})).points == POINTS
    for table in "t.txt", "license_plates.csv":
        assert importer.load(archive({table: TABLE})).points == POINTS
    fbin = b"\1\0\0\0\1\0\0\0\0\0\x80?"
    assert importer.load(archive({"v.fbin": fbin})).points == {"0": ([1], {})}

    # A name in a tar keeps its bytes, where libarchive composes the accents of one in a zip.
    page = "e\u0301.html" if name == "tar" else "東京.html"
    texts = {"é.txt": b"One text.", page: b"<p>Another</p>", "c.csv": TABLE}
    documents = importer.load(archive(texts))
    assert documents.points == {id: (text.decode(), {}) for id, text in texts.items()}
    assert importer.follow(archive(texts), documents.detected["notes"][0],
                           "--member").points == POINTS
    assert importer.load(archive({"a.txt": b"One text."})).points == {"a.txt": ("One text.", {})}

    two = archive({"d/my t.csv": TABLE, "d/u.csv": b"id,x\nc,5\n"})
    message = importer.refusal(two)["message"]
    assert "d/my t.csv, d/u.csv" in message
    assert importer.follow(two, message.split("as in")[1], "--member").points == POINTS
    assert set(importer.follow(two, message, "--format").points) == {"d/my t.csv", "d/u.csv"}
    assert set(importer.load(two, type="text").points) == {"d/my t.csv", "d/u.csv"}
    assert importer.load(two, member="u.csv").points == {"c": ([5], {})}
    assert "but d/my t.csv, d/u.csv" in importer.refusal(two, member="v.csv")["message"]


def test_second_table_after_a_long_one_is_not_passed_over(importer):
    long = npy(np.zeros((20, 1 << 20), np.uint8)).replace(b"(20, 1048576)", b"(320, 65536) ")
    message = importer.refusal(zip_of({"a.npy": long, "b.csv": TABLE}), k=2, keep_vectors="false")
    assert "holds b.csv as well as a.npy" in message["message"]


@pytest.mark.parametrize("data, cause", [
    (gzip.compress(lzma.compress(gzip.compress(lzma.compress(TABLE)))), "more than 3 times"),
    (lzma.compress(TABLE)[:16] + b"\x22" + lzma.compress(TABLE)[17:], "more than 128 MiB"),
    (b"\x28\xb5\x2f\xfd\0\xa8\x09\0\0x", "more than 128 MiB"),
    *((compress(b""), "no rows") for compress in COMPRESSORS.values()),
    (zip_of({"t.npz": zip_of({"t.csv": TABLE})}), "an archive in an archive"),
    (tar({"a.txt": b"x"}) + b"more", "goes on after"),
    (zip_of({"t.csv": b"id,x\n" + b"a,1\n" * 3 + b'b,"'}), "in t.csv: "),
    (zip_of({"word/document.xml": b"<w/>"}), "Word document"),
    (b"PGDMP\1\16\0", "pg_restore -f -"),
])
def test_refusal_names_the_cause(importer, data, cause):
    assert cause in importer.refusal(data)["message"]


@pytest.mark.parametrize("data", [
    b"PAR1\x15\4\x15", b"ARROW1\0\0", b"\xff\xff\xff\xff\xb0\0\0\0\x10\0\0\0", b"\x89HDF\r\n\x1a\n",
    zip_of({"[Content_Types].xml": b"<Types/>", "xl/workbook.xml": b"<workbook/>"})])
def test_formats_of_the_python_client_get_its_command(module_server, tmp_path, data):
    (tmp_path / "it's; here").write_bytes(data)
    done = module_server.cli("load", "films", "it's; here", cwd=tmp_path, expect=1)
    assert "python -m taxicab load films 'it'\\''s; here'" in done.stderr
