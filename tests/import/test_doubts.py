"""What may be misread is said, and the advice of each note or refusal loads the file rightly."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from writers import npy

ROWS = 12
X, Y = [n + 0.5 for n in range(ROWS)], [n * 7 % 5 + 0.25 for n in range(ROWS)]
XY = {f"p{n}": [X[n], Y[n]] for n in range(ROWS)}


def table(name, values):
    return pd.DataFrame({"id": list(XY), "x": X, name: (values * ROWS)[:ROWS], "y": Y}).to_csv(
        index=False)


def vectors(loaded):
    return {id: content for id, (content, _) in loaded.points.items()}


def note_on(loaded, name):
    note, = [note for note in loaded.detected["notes"] if name in note]
    return note


@pytest.mark.parametrize("name, values, reason", [
    ("opened", [45071, 44259, 45205], "dates"),
    ("opened", [20240131, 19991231], "dates"),
    ("opened", [1600000007, 1700000001], "Unix times"),
    ("opened", [1600000007.25, 1700000001.5], "Unix times"),
    ("built", [1987, 2003, 1999], "years"),
    ("district", ["02134", "10001"], "leading zeros"),
    ("where", [10001, 94103, 60601], "codes"),
    ("contact", ["+4915112345678", "+15551234567"], "phone numbers"),
    ("ean", [9781234567897, 4006381333931], "codes"),
    ("n", list(range(1, 13)), "row numbers"),
    ("kind", [0, 1, 2], "classes"),
    ("kind", [-1.0, 1.0], "classes"),
    ("Class Label", list(range(5, 500, 41)), "by the name"),
    ("it's, a -kind", [0, 1], "classes"),
    ("2", [0, 1], "classes"),
])
def test_column_that_may_be_no_measurement(importer, name, values, reason):
    data = table(name, values)
    loaded = importer.load(data)
    note = note_on(loaded, f"{name} is in the vector")
    assert loaded.detected["dim"] == 3 and reason in note
    again = importer.follow(data, note, "--columns")
    assert vectors(again) == XY and again.detected["notes"] == []


@pytest.mark.parametrize("values, shown, expected", [
    ([True, False], "booleans", [1, 0]),
    (["yes", "no"], "booleans", [1, 0]),
    (["f", "t"], "booleans", [0, 1]),
    (["<0.01", "4", "<0.01"], '"<0.01"', [0, 4]),
    (["ND", "4", "ND"], '"ND"', [0, 4]),
])
def test_column_that_leaves_the_vector(importer, values, shown, expected):
    data = table("lead", values)
    loaded = importer.load(data)
    note = note_on(loaded, "lead is not in the vector")
    assert vectors(loaded) == XY and shown in note
    taken = vectors(importer.follow(data, note, "--columns"))
    assert [taken["p0"][1], taken["p1"][1]] == expected


def test_other_columns_that_leave_it(importer):
    assert '"12 kg"' in note_on(importer.load(table("mass", ["12 kg", "9 kg"])), "mass is not in")
    assert "--columns" in note_on(importer.load(table("target", [0.25, 1.5])), "target is not in")


@pytest.mark.parametrize("load, label_first", [(datasets.load_iris, False),
                                               (datasets.load_digits, False),
                                               (datasets.load_digits, True),
                                               (datasets.load_wine, True)])
def test_class_among_real_measurements_with_no_header(importer, load, label_first):
    data, labels = load(return_X_y=True)
    out = io.StringIO()
    np.savetxt(out, np.column_stack([labels, data] if label_first else [data, labels]), "%.9g", ",")
    note = note_on(importer.load(out.getvalue()), "like classes")
    points = vectors(importer.follow(out.getvalue(), note, "--columns"))
    assert np.array_equal(np.float32([points[str(n)] for n in range(len(data))]), np.float32(data))


@pytest.mark.parametrize("frame", [
    datasets.load_iris(as_frame=True).data, datasets.load_digits(as_frame=True).data,
    datasets.load_breast_cancer(as_frame=True).data, datasets.load_wine(as_frame=True).data,
    pd.DataFrame(np.random.default_rng(1).poisson(1.5, (80, 30))).add_prefix("species"),
    pd.DataFrame(np.random.default_rng(2).integers(1, 6, (80, 6)), columns=list("abcdef")),
    pd.DataFrame({"x": X, "y": Y, "salary": np.arange(ROWS) * 1237 + 40001}),
], ids=["iris", "digits", "cancer", "wine", "counts", "answers", "amounts"])
def test_plain_measurements_get_no_note(importer, frame):
    assert importer.load(frame.to_csv(index=False)).detected["notes"] == []


def test_summary_hides_no_column_that_a_note_is_about(module_server, importer):
    frame = pd.DataFrame(np.random.default_rng(3).random((ROWS, 200))).add_prefix("f")
    frame.insert(100, "opened", 45071 + np.arange(ROWS) * 7)
    text = frame.to_csv(index=False)
    printed = module_server.cli("load", "wide", "-", "--dry-run", input=text).stdout
    assert "from f0, f1, ..., opened, ..., f199" in printed
    assert "--columns f0-f99,f100-f199" in printed
    assert "opened" in importer.load(text).detected["columns"]


def test_column_of_numbers_and_words_stores_nothing(importer):
    data = table("ticket", ["PC 170", "349207", "349214"])
    error = importer.refusal(data)
    assert "column 3 (ticket)" in error["message"] and importer.points(error["name"]) is None
    again = importer.follow(data, error["message"], "--columns")
    assert vectors(again) == XY
    assert [again.points[id][1] for id in ("p0", "p1")] == [{"ticket": "PC 170"},
                                                            {"ticket": "349207"}]
    assert "--columns x,y" in note_on(importer.load(data, skip_bad_rows="true"), "ticket")


@pytest.mark.parametrize("data", [
    "id,x,y\n0,1,2\n1,,4\n2,5,6\n", "id,x,y\n0,1,2\n1,NA,4\n2,5,6\n",
    "id,x,y\n0,1,2\n1,\\N,4\n2,5,6\n",
    "id,x,y\n0,1,2\n1,<0.5,4\n2,5,6\n", '{"vector":[1,2]}\n{"vector":[null,4]}\n{"vector":[5,6]}',
    'id,v\n0,"[1,2]"\n1,"[nan, 4]"\n2,"[5,6]"\n', npy(np.array([[1, 2], [np.nan, 4], [5, 6]]))])
def test_missing_value_is_skipped_or_filled(importer, data):
    error = importer.refusal(data)
    assert "--skip-bad-rows" in error["message"] and "sparse" not in error["message"]
    assert vectors(importer.load(data, skip_bad_rows="true")) == {"0": [1, 2], "2": [5, 6]}
    filled = importer.follow(data, error["message"], "--fill-missing", into=error["name"])
    assert vectors(filled) == {"0": [1, 2], "1": [0, 4], "2": [5, 6]}
    assert filled.detected["notes"][-1] == "1 missing value is taken for 0."
    assert vectors(importer.load(data, fill_missing=-1.5))["1"] == [-1.5, 4]


@pytest.mark.parametrize("data", ["id,x,y\n0,1,2\n1,inf,4\n2,5,6\n",
                                  "id,x,y\n0,1,2\n1,５,4\n2,5,6\n",
                                  '{"vector":[1,2]}\n{"vector":[NaN,4]}\n{"vector":[5,6]}'])
def test_value_that_is_not_filled_can_be_skipped(importer, data):
    assert "--skip-bad-rows" in importer.refusal(data, fill_missing=0)["message"]
    assert vectors(importer.load(data, skip_bad_rows="true")) == {"0": [1, 2], "2": [5, 6]}


def test_payload_column_keeps_one_type_past_the_sample(importer):
    data = "id,isbn,x\n" + "".join(f"p{n},{n + 1},0.5\n" for n in range(5001)) + "last,12X,0.5\n"
    error = importer.refusal(data)
    assert error["line"] == 5003
    again = importer.follow(data, error["message"], "--strings", into=error["name"])
    assert len(again.points) == 5002
    assert {type(payload["isbn"]) for _, payload in again.points.values()} == {str}


@pytest.mark.parametrize("data, flag, expected", [
    ("user,item,rating,price\nu,a,4,9.5\nu,b,2,1.5\n", "--layout",
     {"0": [4, 9.5], "1": [2, 1.5]}),
    ("site,species,count,area\nu,a,4,9.5\nu,b,2,1.5\nv,a,1,2.5\n", "--layout",
     {"u": {"a": 4, "b": 2}, "v": {"a": 1}}),
    ("nm,400.5,402.5,404.5\na,2,1,3\nb,3,1,2\nc,1,3,2\n", "--header",
     {"a": [2, 1, 3], "b": [3, 1, 2], "c": [1, 3, 2]}),
])
def test_other_reading_is_offered(importer, data, flag, expected):
    note = note_on(importer.load(data), flag)
    loaded = (importer.load(data, header="true") if flag == "--header"
              else importer.follow(data, note, flag))
    assert vectors(loaded) == expected


PROSE = "A red lamp for the desk"


@pytest.mark.parametrize("written", [
    "[0.5, 1.25, 3]", "{0.5,1.25,3}", "(0.5, 1.25, 3.0)", "[0.5  1.25\n 3.  ]", "[[0.5, 1.25, 3]]",
    "0.5 1.25 3", "0.5;1.25;3", "0.5|1.25|3", "['0.5', '1.25', '3']", '"[0.5, 1.25, 3]"',
    "array([0.5 , 1.25, 3.  ], dtype=float32)", "tensor([0.5000, 1.2500, 3.0000], device='cuda:0')",
    "[np.float32(0.5), np.float32(1.25), np.float32(3.0)]"])
def test_list_is_the_vector_however_it_is_written(importer, written):
    frame = pd.DataFrame({"id": ["a", "b"], "text": PROSE, "ada": written, "price": 9.5})
    for data in frame.to_csv(index=False), frame.to_json(orient="records", lines=True):
        assert importer.load(data).points["b"] == ([0.5, 1.25, 3], {"text": PROSE, "price": 9.5})


@pytest.mark.parametrize("row, expected", [
    ('"meta":{"model":"m","out":{"v":[1.5,2]}}', ([1.5, 2], {"meta": {"model": "m"}})),
    ('"body":{"data":[{"index":0,"embedding":[1,2]}]}',
     ([1, 2], {"body": {"data": [{"index": 0}]}})),
    ('"payload":{"embedding":[1,2],"n":1}', ([1, 2], {"n": 1})),
    ('"a.b":[1.5,2],"text":"Up"', ([1.5, 2], {"text": "Up"})),
    ('"embedding":["1","2"],"price":9', ([1, 2], {"price": 9})),
    ('"features":["wifi"],"embedding":[1,2]', ([1, 2], {"features": ["wifi"]})),
    ('"contents":"Oil","vector":{"oil":1,"\\u00e9":2}', ({"oil": 1, "é": 2}, {"contents": "Oil"})),
    ('"sparse_vector":{"indices":[3],"values":[2]}', ({"indices": [3], "values": [2]}, {})),
])
def test_list_is_the_vector_wherever_it_lies(importer, row, expected):
    assert importer.load('{"id":"a",%s}' % row).points == {"a": expected}


@pytest.mark.parametrize("data", [
    'id,text,first,second\na,Up,"[1.5,2]","[3.5,4]"\n',
    '{"id":"a","text":"Up","first":[1.5,2],"second":[3.5,4]}',
    '{"id":"a","vector":{"first":[1.5,2],"second":[3.5,4]}}',
])
def test_with_two_lists_the_user_is_asked(importer, data):
    first, second = importer.refusal(data)["message"].split(" or ")
    assert vectors(importer.follow(data, first, "--columns")) == {"a": [1.5, 2]}
    loaded = importer.follow(data, second, "--columns")
    assert vectors(loaded) == {"a": [3.5, 4]} and "not the vector" in note_on(loaded, "first")


@pytest.mark.parametrize("data, parameters", [
    ('{"id":"a","text":"Up","votes":[1,2]}', {}),
    ('id,text,votes\na,Up,"[1, 2]"\n', {}),
    ('{"id":"a","embedding":[0.5],"votes":[1,2]}', {}),
    ('{"id":"a","text":"Up","payload":{"votes":[1,2]}}', {}),
    ('{"id":"a","x":5,"y":6,"meta":{"votes":[1,2]}}', {}),
    ('id,text,votes\na,Up,"[1.0, 2.0]"\n', {"type": "text"}),
])
def test_list_that_is_not_the_vector_gets_a_note(importer, data, parameters):
    loaded = importer.load(data, **parameters)
    assert vectors(loaded) != {"a": [1, 2]}
    assert vectors(importer.follow(data, note_on(loaded, "votes"), "--columns")) == {"a": [1, 2]}


@pytest.mark.parametrize("member, cause", [('"embedding":"AACAPw=="', "no lists of numbers"),
                                           ('"embedding":null', "nothing"),
                                           ('"parts":[{"vector":[1]},{"vector":[2]}]', "several")])
def test_vector_that_cannot_be_read_gets_a_note(importer, member, cause):
    assert cause in importer.load('{"id":"a","text":"Up",%s}' % member).detected["notes"][0]
