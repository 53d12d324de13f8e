"""`python -m taxicab load` with .xlsx and HDF5."""

import datetime
import io
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import taxicab
from reference import load_command, payloads, peak_growth, python, stored, stored_rows, vectors

SHOPS = [["Shop", "North", "East", "Town"], ["a", 1.5, 2, "Ulm"], ["b", 3, 4.25, 'Köln, "Süd"\n2']]
VECTORS = {"a": [1.5, 2], "b": [3, 4.25]}


def workbook(path, edit=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(sheet)
    book.save(path)
    return path


def rewrite_sheet(path, old, new):
    """Makes of a workbook what openpyxl would not write."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as before, \
            zipfile.ZipFile(path, "w") as after:
        assert old in before.read("xl/worksheets/sheet2.xml")
        for member in before.namelist():
            after.writestr(member, before.read(member).replace(old, new))


def test_the_command(client, name, tmp_path):
    path = workbook(tmp_path / "shops.data", Shops=SHOPS)
    printed = python("-m", "taxicab", "load", "--normalize=false", name, "-", "--k", 8,
                     input=path.read_bytes(), env={"TAXICAB_URL": client.url})
    assert printed.stdout.decode().startswith(
        "standard input: wide table\n  id       Shop\n  vector   dense, dim 2, from North, East\n"
        f"  payload  town\nCreated {name}: dense, k = 8.\nLoaded 2 points in ")
    assert not printed.stderr and stored(client.collection(name)) == VECTORS
    assert payloads(client.collection(name))["b"] == {"town": SHOPS[2][3]}


def test_other_files_go_to_the_server_and_print_safely(client, name, tmp_path):
    (tmp_path / "a.csv").write_text("id,x\x1b[2J\na,1\na,2\nb,\x07\n")
    failed = load_command(client, name, tmp_path / "a.csv", "--columns", 2, expect=1)
    assert "line 4, column 2" in failed and "Rows stored: 2" in failed
    printed = load_command(client, "--skip-bad-rows", name, tmp_path / "a.csv", "--columns", 2)
    assert "skipped  line 4" in printed and "2 rows have only 1 different ids" in printed
    assert (failed + printed).replace("\n", "").isprintable()


def test_a_title_margins_and_formats(client, name, tmp_path):
    def decorate(sheet):
        sheet.merge_cells("B1:D1")
        sheet["Z40"].number_format = "0.00"
        for row in 4, 5:
            sheet[f"B{row}"].number_format = "00000"

    rows = [["Shops in 2020"], [], ["id", "x", "y", "opened", "open"],
            [2134, 0.1, 2, datetime.date(2020, 1, 2), True],
            [10001, 3, 1e-7, datetime.datetime(2020, 1, 2, 3, 4), None]]
    path = workbook(tmp_path / "a.xlsx", decorate, Shops=[[None, *row] for row in rows])
    load_command(client, name, path)
    shops = client.collection(name)
    assert stored(shops) == {"02134": [0.1, 2], "10001": [3, 1e-7]}
    assert payloads(shops) == {"02134": {"opened": "2020-01-02", "open": True},
                               "10001": {"opened": "2020-01-02T03:04:00"}}


def test_a_workbook_from_pandas(client, name, tmp_path):
    frame = pd.DataFrame(vectors(3, 2), [7, 3, 5], ["x", "y"])
    frame.to_excel(tmp_path / "a.xlsx")
    collection = client.load(name, tmp_path / "a.xlsx")
    assert (stored_rows(collection, frame.index) == frame.to_numpy()).all()


def test_a_wrong_size_hides_no_rows(client, name, tmp_path):
    path = workbook(tmp_path / "a.xlsx", Shops=SHOPS)
    rewrite_sheet(path, b'ref="A1:D3"', b'ref="A1:B2"')
    assert stored(client.load(name, path)) == VECTORS


def test_sheets(client, name, tmp_path):
    path = workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Shops=SHOPS)
    assert "choose a sheet with --member: the workbook has 'Notes', 'Shops'" in load_command(
        client, name, path, expect=1)
    assert "no sheet is called 'x'" in load_command(client, name, path, "--member=x", expect=1)
    assert stored(client.load(name, path, member="Shops")) == VECTORS
    workbook(path, lambda sheet: setattr(sheet, "sheet_state", "hidden"), A=SHOPS, B=[[1]])
    assert stored(client.load(name, path)) == VECTORS
    assert "is empty" in load_command(client, name, workbook(path), expect=1)


def test_formulas(client, name, tmp_path):
    path = workbook(tmp_path / "a.xlsx", Shops=[["id", "x", "y"], ["a", 2, "=B2*2"]])
    assert "C2 has not been calculated" in load_command(client, name, path, expect=1)
    with zipfile.ZipFile(path) as archive:
        formula = b"</f><v" + archive.read("xl/worksheets/sheet2.xml").partition(
            b"</f><v")[2].partition(b"</c>")[0]
    rewrite_sheet(path, formula, b"</f><v>4</v>")
    assert stored(client.load(name, path)) == {"a": [2, 4]}


def test_an_error_names_the_row_of_the_sheet(client, name, tmp_path):
    path = workbook(tmp_path / "a.xlsx", Shops=[[], *SHOPS[:2], [], ["c", 1, "#DIV/0!"]])
    assert "line 5, column 3 (East)" in load_command(client, name, path, expect=1)


def hdf5(path, attributes=(), **arrays):
    with h5py.File(path, "w") as file:
        file.attrs.update(attributes)
        for name, array in arrays.items():
            file.create_dataset(name, data=array, compression="gzip")
    return path


def test_the_layout_of_ann_benchmarks(client, name, tmp_path):
    train, test = vectors(700, 400).astype(">f8"), vectors(3, 400)
    path = hdf5(tmp_path / "a.hdf5", {"distance": "angular"}, train=train, test=test,
                neighbors=np.zeros((3, 2), int), distances=np.zeros((3, 2)))
    printed = load_command(client, name, path, "--k=2")
    assert "for the angular distance" in printed and "--metric cosine" in printed
    assert (stored_rows(client.collection(name), range(700)) == train).all()
    assert "angular" not in load_command(client, name + "q", path, "--member", "test",
                                         "--metric", "cosine")
    assert (stored_rows(client.collection(name + "q"), range(3)) == test).all()


def test_the_sets_of_ann_benchmarks(client, name, tmp_path):
    path = hdf5(tmp_path / "a.hdf5", train=[9, 4, 4, 7], size_train=[2, 0, 2])
    assert [vector["indices"] for vector in stored(client.load(name, path)).values()] == [
        [4, 9], [], [4, 7]]
    with pytest.raises(ValueError, match="do not add up"):
        client.load(name, hdf5(path, train=[9], size_train=[2]))


def test_other_arrays_and_their_labels(client, name, tmp_path):
    images = np.arange(8, dtype=np.uint8).reshape(2, 2, 2)
    path = hdf5(tmp_path / "a.h5", **{"data/images": images, "labels": np.array([7, 3])})
    collection = client.load(name, path)
    collection.load(path, member="labels", payloads_only=True)
    assert stored(collection) == {0: [0, 1, 2, 3], 1: [4, 5, 6, 7]}
    assert payloads(collection) == {0: {"label": 7}, 1: {"label": 3}}
    assert "choose one with --member: the file has a (2, 2, 2), b (2, 2, 2)" in load_command(
        client, name, hdf5(path, a=images, b=images), expect=1)
    with pytest.raises(taxicab.InvalidRequestError, match="row 1"):
        client.load(name + "n", hdf5(path, a=[[1], [np.nan]]))
    with pytest.raises(ValueError, match="no rows"):
        client.load(name + "e", hdf5(path, a=np.empty((0, 2))))


def test_damaged_files(client, name, tmp_path):
    path = hdf5(tmp_path / "a.h5", a=vectors(50, 50))
    whole = path.read_bytes()
    for damaged in whole[:-100], whole[:-300] + bytes(300):
        path.write_bytes(damaged)
        assert "cannot be read as HDF5" in load_command(client, name, path, expect=1)
    path = workbook(tmp_path / "a.xlsx", Shops=SHOPS)
    rewrite_sheet(path, b"</sheetData>", b"</")
    assert "cannot be read as an .xlsx workbook" in load_command(client, name, path, expect=1)


def test_hdf5_is_not_held_in_memory(client, name, tmp_path):
    with h5py.File(tmp_path / "large.h5", "w") as file:
        size = file.create_dataset("train", (8000, 1000), float, fillvalue=1).nbytes
    small = hdf5(tmp_path / "small.h5", train=[[1]])
    assert peak_growth(client, name, tmp_path / "large.h5", small) < size / 4
    assert client.collection(name).count() == 8000
