"""Tables as people save them give the values of clean ones, or an error that names the flag."""

import gzip
import io
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CLEAN = "id,x,y,town\na,1.5,2000.25,Zürich\nb,3,-4.5,São Paulo\nc,5,6,Köln\n"
POINTS = {"a": ([1.5, 2000.25], {"town": "Zürich"}), "b": ([3, -4.5], {"town": "São Paulo"}),
          "c": ([5, 6], {"town": "Köln"})}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def each_line(change, text=CLEAN):
    return "".join(change(number, line) + "\n" for number, line in enumerate(text.splitlines()))


VARIATIONS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "gzip members": gzip.compress(CLEAN[:20].encode()) + gzip.compress(CLEAN[20:].encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("2000", "2.000"),
    "thousands spaces": SEMICOLONS.replace("2000", "2\u00a0000"),
    "thousands commas": CLEAN.replace("2000.25", '"2,000.25"'),
    "quoted decimal commas": each_line(lambda _, line: '"' + line.replace(";", '","') + '"',
                                       SEMICOLONS),
    "excel in germany": ("sep=;\r\n" + SEMICOLONS.replace("\n", "\r\n")).encode("cp1252"),
    "all quoted": each_line(lambda _, line: '"' + line.replace(",", '","') + '"'),
    "spaces after commas": CLEAN.replace(",", ", "),
    "exponents": CLEAN.replace("1.5", "15E-1").replace(",3,", ",+3.,"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "empty rows": "\n" + CLEAN.replace("\nb", "\n\n  \n,,,\nb") + ",,,\n\n",
    "trailing separators": each_line(lambda _, line: line + ",,"),
    "trailing separators but for the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "title": "Towns of the world\n\n" + CLEAN,
    "padded title": "Towns,,,\n,,,\n" + CLEAN,
    "title with a comma": "Towns, large and small\n" + SEMICOLONS,
    "export details": "Exported,2024-01-31\nRows,3\n\n" + CLEAN,
    "padded export details": "Rows,3,,\n" + CLEAN,
    "group headings": ",position,position,\n" + CLEAN,
    "upper case": HEADER.upper() + "\n" + BODY,
    "title case": HEADER.title() + "\n" + BODY,
    "savetxt header": "# " + CLEAN,
    "pandas index": each_line(lambda n, line: f"{n - 1 if n else ''},{line}"),
    "pandas index twice": each_line(
        lambda n, line: f"{n - 1},{n - 1},{line}" if n else ",Unnamed: 0," + line),
    "write.csv": each_line(lambda n, line: f'"{n or ""}",{line}'),
    "write.csv of what read.csv read": each_line(
        lambda n, line: f'"{n}",{n},{n + 4},{line}' if n else '"","X.1","X",' + line),
    "write.table": each_line(lambda n, line: f'"{n}"\t{line}' if n else line,
                             CLEAN.replace(",", "\t")),
    "write.table with spaces": '"x" "y" "town"\n"a" 1.5 2000.25 "Zürich"\n'
                               '"b" 3 -4.5 "São Paulo"\n"c" 5 6 "Köln"\n',
    "double colons": CLEAN.replace(",", "::"),
    "files joined end to end": CLEAN.replace("\nb", f"\n{HEADER}\nb"),
    "named index": CLEAN.replace("id,", ",", 1),
    "another name for the id": CLEAN.replace("id,", "shop,", 1),
    "id last": each_line(lambda _, line: ",".join(line.split(",")[1:] + line.split(",")[:1])),
}


@pytest.mark.parametrize("variation", VARIATIONS)
def test_variation_gives_the_clean_result(importer, variation):
    assert importer.load(VARIATIONS[variation]).points == POINTS


def test_table_with_spaces_is_no_document(importer):
    assert importer.load("name x y\nfirst 1.5 2\nsecond 3 4\n", filename="t.txt").points == {
        "first": ([1.5, 2], {}), "second": ([3, 4], {})}


def test_table_from_r_is_no_document(importer):
    assert importer.load(VARIATIONS["write.table with spaces"], filename="t.txt").points == POINTS


@pytest.mark.parametrize("name", ["gnumeric.csv", "gnumeric-german.csv", "gnumeric-unicode.txt"])
def test_file_saved_by_a_spreadsheet(importer, name):
    data = (Path(__file__).parent / "fixtures" / name).read_bytes()
    assert importer.load(data, filename=name).points == {
        "Apple": ([1250.5, 0.75], {"origin": "Côte d'Or", "note": 'crisp, "tart"'}),
        "Pear": ([180, 1.2], {"origin": "Zürich", "note": "two\nlines"}),
        "Fig": ([52.25, 3], {"origin": "Málaga"})}


VALUES = np.random.default_rng(1).normal(size=(30, 4)).astype(np.float32)


def savetxt(**options):
    out = io.BytesIO()
    np.savetxt(out, VALUES, **options)
    return out.getvalue()


NUMBERED = {
    "savetxt": savetxt(),
    "savetxt with a comment": savetxt(header="some readings taken"),
    "savetxt aligned": savetxt(fmt="%16.10f"),
    "savetxt commas": savetxt(delimiter=",", header="a,b,c,d"),
    "to_csv": pd.DataFrame(VALUES).to_csv(),
    "to_csv without index": pd.DataFrame(VALUES).to_csv(index=False),
    "to_csv without header": pd.DataFrame(VALUES).to_csv(header=False),
    "to_csv without either": pd.DataFrame(VALUES).to_csv(header=False, index=False),
    "to_csv german": pd.DataFrame(VALUES).to_csv(sep=";", decimal=","),
    "to_csv of lists": pd.DataFrame({"embedding": VALUES.tolist()}).to_csv(),
    "to_json records": pd.DataFrame(VALUES).to_json(orient="records", double_precision=15),
    "to_json lines": pd.DataFrame(VALUES).to_json(orient="records", lines=True,
                                                  double_precision=15),
    "to_json values": pd.DataFrame(VALUES).to_json(orient="values", double_precision=15),
    "to_json of arrays": pd.DataFrame({"embedding": list(VALUES)}).to_json(
        orient="records", indent=2, double_precision=15),
}


@pytest.mark.parametrize("writer", NUMBERED)
def test_matrix_written_by_numpy_or_pandas(importer, writer):
    points = importer.load(NUMBERED[writer]).points
    assert len(points) == len(VALUES)
    assert np.array_equal(np.float32([points[str(row)][0] for row in range(30)]), VALUES)


@pytest.mark.parametrize("text, expected", [
    ("1.5,2\n3,4\n", {"0": ([1.5, 2], {}), "1": ([3, 4], {})}),
    ("7,1,2,3,4\n7,2,2,2,0\n", {"0": ([7, 1, 2, 3, 4], {}), "1": ([7, 2, 2, 2, 0], {})}),
    ("x,y\n1,2\n3,4\n", {"0": ([1, 2], {}), "1": ([3, 4], {})}),
    ("the 0.5 1.5\nid 2.5 3\n", {"the": ([0.5, 1.5], {}), "id": ([2.5, 3], {})}),
    ("1,.5\n2,.25\n3,4\n", {"1": ([0.5], {}), "2": ([0.25], {}), "3": ([4], {})}),
    ("label,p0,p1\n7,0,9\n3,1,1\n", {"0": ([0, 9], {"label": 7}), "1": ([1, 1], {"label": 3})}),
    ("Nr;x\n4;1\n9;2\n", {"4": ([1], {}), "9": ([2], {})}),
    ("title,text\nUp,Oil rose\n", {"0": ("Oil rose", {"title": "Up"})}),
    (",0\n0,1.5\n1,2.5\n", {"0": ([1.5], {}), "1": ([2.5], {})}),
    ("0,1,2,3\n9,4,4,7\n", {"0": ([9, 4, 4, 7], {})}),
    ("id,text,e0,e1\na,Oil rose,1,2\n", {"a": ([1, 2], {"text": "Oil rose"})}),
    ("Kennung,Satz\n" + "".join(f"{id},Ein guter Tag\n" for id in "abcd"),
     {id: ("Ein guter Tag", {}) for id in "abcd"}),
    ("id,2019,2020\nx,1,2\n", {"x": ([1, 2], {})}),
    ("id,x\n9007199254740993,1\n007,2\n", {"9007199254740993": ([1], {}), "007": ([2], {})}),
    ("id,x\n1.0,1\n2.0,2\n", {"1": ([1], {}), "2": ([2], {})}),
    ('{"id":1.0,"text":"Up"}\n{"id":"2.0","text":"Oz"}', {"1": ("Up", {}), "2.0": ("Oz", {})}),
    ("id,x\n99999,1\n1e+05,2\n", {"99999": ([1], {}), "100000": ([2], {})}),
    ("# id,x\n7.000000000000000000e+00,1.5e+00\n", {"7": ([1.5], {})}),
    ("userId,movieId,rating\n1e+05,2e+05,4\n100000,3,5\n", {"100000": ({"200000": 4, "3": 5}, {})}),
    ('"","X","Y"\n"1",1,5\n"2",2,6\n', {"1": ([1, 5], {}), "2": ([2, 6], {})}),
    ('"","X.1","X.2"\n"1",1,5\n"2",2,6\n', {"1": ([1, 5], {}), "2": ([2, 6], {})}),
    (",X,Z\n0,1,5\n1,2,6\n", {"0": ([1, 5], {}), "1": ([2, 6], {})}),
    (",x\n0.5,7\n1.5,8\n", {"0": ([7], {"column1": 0.5}), "1": ([8], {"column1": 1.5})}),
    (",,x\nu,1,7\nu,2,8\n", {"0": ([7], {"column1": "u", "column2": 1}),
                             "1": ([8], {"column1": "u", "column2": 2})}),
    ('{"id":"a","text":"Oil","embedding":"[0.5,2]"}', {"a": ([0.5, 2], {"text": "Oil"})}),
    ('{"id":1,"text":"Up","collection":{"n":1}}\n{"id":2,"text":"Oz","collection":{"n":2}}',
     {"1": ("Up", {"collection": {"n": 1}}), "2": ("Oz", {"collection": {"n": 2}})}),
    ("id,x,y\na,1,2\nb,3,4\na,5,6\n", {"a": ([5, 6], {}), "b": ([3, 4], {})}),
    ("id,size,x\na,5\" disk,1\n", {"a": ([1], {"size": '5" disk'})}),
    ("ID,Text\nd,Oil rose\n", {"d": ("Oil rose", {})}),
    ("user_id,review,stars\nu,Good,5\nu,Bad,1\n", {"0": ("Good", {"user_id": "u", "stars": 5}),
                                                   "1": ("Bad", {"user_id": "u", "stars": 1})}),
    ("id,text,title,year,zip,seen,big\n"
     "a,x,1984,1956,01234,TRUE,12345678901234567890.5\n"
     "b,y,Up,NA,99999,false,1\nc,z,Jaws,1975,,true,2\n",
     {"a": ("x", {"title": "1984", "year": 1956, "zip": "01234", "seen": True,
                  "big": 12345678901234567890.5}),
      "b": ("y", {"title": "Up", "zip": "99999", "seen": False, "big": 1}),
      "c": ("z", {"title": "Jaws", "year": 1975, "seen": True, "big": 2})}),
    ("ann,tea,2\nbob,tea,1\nann,jam,3\n", {"ann": ({"tea": 2, "jam": 3}, {}),
                                           "bob": ({"tea": 1}, {})}),
    ("user_id,item_id\n1,5\n1,5\n2,6\n", {"1": ({"5": 2}, {}), "2": ({"6": 1}, {})}),
    ("id,user_id,item_id,rating\n1,7,5,4\n2,7,6,3\n", {"7": ({"5": 4, "6": 3}, {})}),
    ("user,film,rating,country,timestamp\nu,f,4,NZ,100\nu,g,2,NZ,101\n",
     {"u": ({"f": 4, "g": 2}, {"country": "NZ"})}),
    ('{"userId":1,"movieId":5,"rating":4}\n{"rating":2,"movieId":6,"userId":1}\n',
     {"1": ({"5": 4, "6": 2}, {})}),
    ("rating,movieId,userId\n4,10,1\n5,11,1\n", {"10": ({"1": 4}, {}), "11": ({"1": 5}, {})}),
    ("uid,iid,r,ts\n1,10,4,1600000000\n1,11,5,1600000001\n", {"1": ({"10": 4, "11": 5}, {})}),
    ("A1,B1,5.0,1365811200\nA1,B2,3.0,1341100800\n", {"A1": ({"B1": 5, "B2": 3}, {})}),
    ("timestamp,visitorid,itemid\n1433221332117,7,5\n1433221332118,7,6\n",
     {"7": ({"5": 1, "6": 1}, {})}),
    ("user_id,song_id,price,playCount\n1,5,0.5,9\n1,6,1.5,2\n", {"1": ({"5": 9, "6": 2}, {})}),
    ("A1,B1,5000000000\nA1,B2,300000000\n", {"A1": ({"B1": 5e9, "B2": 3e8}, {})}),
    ("x,y,z\n1,7,4\n1,9,2\n", {"0": ([1, 7, 4], {}), "1": ([1, 9, 2], {})}),
    ("id,x,Order Date\na,1,20240131\n", {"a": ([1], {"order date": 20240131})}),
    ("id,fat,content\na,1.5,2\n", {"a": ([1.5, 2], {})}),
    (",x\n0,1.5\n1,2.5\n0,3.5\n", {"0": ([1.5], {}), "1": ([2.5], {}), "2": ([3.5], {})}),
    ("id,text\na,Oil\nid,text\nb,Gas\n", {"a": ("Oil", {}), "b": ("Gas", {})}),
    ('id,text,embedding\na,Oil,"{0.5,2}"\n', {"a": ([0.5, 2], {"text": "Oil"})}),
    ('id,vector\na,"0.5,2,3"\n', {"a": ([0.5, 2, 3], {})}),
    ("id\tvector\na\t0.5 2\n", {"a": ([0.5, 2], {})}),
    ('{"id":"a","reviewText":"Oil","votes":[1,2]}', {"a": ("Oil", {"votes": [1, 2]})}),
    ('id,review,votes\na,Oil,"[1, 2]"\n', {"a": ("Oil", {"votes": "[1, 2]"})}),
    ("1::7::4::978300760\n1::9::2::978300761\n", {"1": ({"7": 4, "9": 2}, {})}),
    ('{"total":1,"data":[{"id":"a","text":"Oil"}]}', {"a": ("Oil", {})}),
    ("id,by,x\na,Ann; Bo,1.5\nb,Cy; Di,2\n",
     {"a": ([1.5], {"by": "Ann; Bo"}), "b": ([2], {"by": "Cy; Di"})}),
    ("id,tags,x\n" + "".join(f"p{n},1;2;3,{n}.5\n" for n in range(300)),
     {f"p{n}": ([n + 0.5], {"tags": "1;2;3"}) for n in range(300)}),
    ("a,Ann; Bo,1.5,2\nb,Cy; Di,2,3\n",
     {"a": ([1.5, 2], {"column2": "Ann; Bo"}), "b": ([2, 3], {"column2": "Cy; Di"})}),
    ("id|by|x\na|Lee, Ann, Dr|1.5\nb|Fox, Di, Ms|2\n",
     {"a": ([1.5], {"by": "Lee, Ann, Dr"}), "b": ([2], {"by": "Fox, Di, Ms"})}),
    ("Towns, large\na;1,5\nb;2,5\n", {"a": ([1.5], {}), "b": ([2.5], {})}),
    ("category_id,product_id,price,weight,height\n1,7,1.5,1,3\n1,8,2.5,3,4\n",
     {"7": ([1.5, 1, 3], {"category_id": 1}), "8": ([2.5, 3, 4], {"category_id": 1})}),
    ("sample,400.5,402.5,404.5\n" + "".join(f"{id},0.2,0.5,0.1\n" for id in "abc"),
     {id: ([0.2, 0.5, 0.1], {}) for id in "abc"}),
    (",4000.5,3998.5\na,0.2,0.5\nb,0.3,0.1\n", {"a": ([0.2, 0.5], {}), "b": ([0.3, 0.1], {})}),
    ("% Plants\n@relation p\n@attribute 'leaf size' numeric\n@ATTRIBUTE class {a,'b c'}\n@data\n"
     "0.5,a\n% more\n1.5,'b c'\n2,?\n",
     {"0": ([0.5], {"class": "a"}), "1": ([1.5], {"class": "b c"}), "2": ([2], {})}),
    ("id,isbn,x\na,123,1\nb,12X,2\nc,NA,3\nd,124,4\n",
     {"a": ([1], {"isbn": "123"}), "b": ([2], {"isbn": "12X"}), "c": ([3], {}),
      "d": ([4], {"isbn": "124"})}),
    ("id\tshop_id\ttown\tx\na\t7\t\\N\t1\nb\t\\N\tUlm\t2\n",
     {"a": ([1], {"shop_id": 7}), "b": ([2], {"town": "Ulm"})}),
    ("@relation p\n@attribute id string\n@attribute s string\n@attribute n {1,2}\n"
     "@attribute x real\n@attribute y real\n@data\n" + r""""a, b", 'it\'s \"x\"\n\\.',1,0.5,2""",
     {"a, b": ([0.5, 2], {"s": 'it\'s "x"\n\\.', "n": 1})}),
    ("2,5,,,\nv,w,x,y,z\n0.5,2,3,4,5\n", {"0": ([0.5, 2, 3, 4, 5], {})}),
    ('{"id":1,"vector":[1],"_source":{"by":"a"}}', {"1": ([1], {"_source": {"by": "a"}})}),
    ('{"_id":{"$oid":"5f"},"vector":[1]}', {"5f": ([1], {})}),
    ('{"id":1,"features":{"type":0,"size":9,"indices":[4],"values":[2]}}',
     {"1": ({"indices": [4], "values": [2]}, {})}),
    ('id,out\na,"{""values"": [0.5, 2]}"\n', {"a": ([0.5, 2], {})}),
    ('{"id":"a","features":[1,2]}', {"a": ([1, 2], {})}),
    ('{"id":"a","indices":[],"values":[]}\n{"id":"b","values":[2],"n":1,"indices":[7]}',
     {"a": ({"indices": [], "values": []}, {}), "b": ({"indices": [7], "values": [2]}, {"n": 1})}),
    ('{"meta":{"n":1},"title":"Oil rose"}\n{"meta":{"n":2},"title":"Gas fell","by":"Al"}',
     {"0": ("Oil rose", {"meta": {"n": 1}}), "1": ("Gas fell", {"meta": {"n": 2}, "by": "Al"})}),
])
def test_detection(importer, text, expected):
    assert importer.load(text).points == expected


@pytest.mark.parametrize("data, flag, parameters, expected", [
    ("10,1,2,3,4\n30,5,4,6,9\n", "--id none", {"id": "1"},
     {"10": [1, 2, 3, 4], "30": [5, 4, 6, 9]}),
    ("plot,x\n1,7\n2,5\n3,9\n", "--id plot", {"id": "plot"}, {"1": [7], "2": [5], "3": [9]}),
    ("0,1,2,3\n4,5,6,7\n", "--header", {"header": "false", "id": "none"},
     {"0": [0, 1, 2, 3], "1": [4, 5, 6, 7]}),
    ("10,7\n30,5\n", "--id 1", {"id": "none"}, {"0": [10, 7], "1": [30, 5]}),
    ("1,7,4\n1,9,2\n2,7,5\n", "--layout long", {"layout": "long"},
     {"1": {"7": 4, "9": 2}, "2": {"7": 5}}),
    ("taster,wine,points\n1,7,88\n1,9,90\n", "--layout long", {"layout": "long"},
     {"1": {"7": 88, "9": 90}}),
    ("age,height,weight\n30,170,70\n30,180,80\n", "--layout wide", {"layout": "wide"},
     {"0": [30, 170, 70], "1": [30, 180, 80]}),
    ("userId,1,2,7,10\n1,4.0,,3.0,\n2,,5.0,,\n", "--type sparse", {"type": "sparse"},
     {"1": {"1": 4, "7": 3}, "2": {"2": 5}}),
    ("0,1,2\n5,3,9\n5,3,1\n", "--header", {"header": "true", "id": "none"},
     {"0": [5, 3, 9], "1": [5, 3, 1]}),
    ("id;x\na;1,234\n", "--decimal", {"decimal": "comma"}, {"a": [1.234]}),
    ("id;x\na;1.234\n", "--decimal", {"decimal": "comma"}, {"a": [1234]}),
    ('id,x\na,"1,234"\n', "--decimal", {"decimal": "point"}, {"a": [1234]}),
    ("a,hello there\nb,good bye\n", "--header=false", {"header": "false"},
     {"a": "hello there", "b": "good bye"}),
    ("id,text\na,Привет\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"},
     {"a": "Привет"}),
    ("id,text\na,東京\n".encode("cp932"), "--encoding", {"encoding": "cp932"}, {"a": "東京"}),
    ('id\ttext\na\t"Hi" she said\nb\tfine\n', "--quotes=false", {"quotes": "false"},
     {"a": '"Hi" she said', "b": "fine"}),
    ("2 3\n0.5 1 2\n1.5 3 5\n", "--skip-lines 1", {"skip_lines": 1},
     {"0": [0.5, 1, 2], "1": [1.5, 3, 5]}),
    ("1,2\n3,4\n\n0.5,1,2\n1.5,3,5\n2.5,0,0\n", "--skip-lines 3", {"skip_lines": 3},
     {"0": [0.5, 1, 2], "1": [1.5, 3, 5], "2": [2.5, 0, 0]}),
    ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "--skip-bad-rows", {"skip_bad_rows": "true"},
     {"a": [1, 2], "b": [3, 4]}),
    ("id,x,y\na,1,2\nb,3,4\nGrand Total,4,6\n", "--skip-bad-rows", {"skip_bad_rows": "true"},
     {"a": [1, 2], "b": [3, 4]}),
    ("id,x,All\na,1,1\nb,3,3\nAll,4,4\n", "--columns", {"skip_bad_rows": "true", "columns": "x"},
     {"a": [1], "b": [3]}),
    ("user,10,25\nann,1,0\nbob,0,2\n", "--header", {"header": "true"},
     {"ann": [1, 0], "bob": [0, 2]}),
    ("who,10,25\nann,1.0,0.0\nbob,0.0,2.5\n", "--header", {"header": "true"},
     {"ann": [1, 0], "bob": [0, 2.5]}),
    ("who,2,3,5,7,11,13,17,19\nann" + ",1" * 8, "--header", {"header": "true"}, {"ann": [1] * 8}),
    (",mean,mean\n,10,25\na,1.5,2\nb,3,4\n", "--skip-lines 1", {"skip_lines": 1},
     {"a": [1.5, 2], "b": [3, 4]}),
])
def test_ambiguous_file_names_the_flag_that_settles_it(importer, data, flag, parameters, expected):
    assert flag in importer.refusal(data)["message"]
    points = importer.load(data, **parameters).points
    assert {id: content for id, (content, _) in points.items()} == expected


@pytest.mark.parametrize("row, column, cause", [
    ("c,5,abc", 3, 'expected a number, got "abc"'),
    ("c,,6", 2, "expected a number, got an empty field"),
    ("c,NaN,6", 2, 'got "NaN"'),
    ("c,5,1e19", 3, "at most 1e+18"),
    ("c,5,0x10", 3, 'got "0x10"'),
    ("c,(5),6", 2, 'got "(5)"'),
    (",5,6", 1, "expected an id"),
    ("c" * 256 + ",5,6", 1, "at most 255 bytes"),
    ("c,5", None, "expected 3 fields, got 2"),
    ("c,5,6,7", None, "expected 3 fields, got 4"),
    ('"c"d,5,6', None, "stray quotation mark"),
    ("c\0,5,6", None, "NUL"),
])
def test_bad_row_stops_the_import_or_is_skipped(importer, row, column, cause):
    text = f'id,x,y\n"a\nz",1,2\n\nb,3,4\n{row}\nd,7,8\n'
    error = importer.refusal(text)
    assert (error["line"], error.get("column"), error["imported"]) == (6, column, 2)
    assert error["message"].startswith("line 6") and cause in error["message"]
    assert set(importer.points(error["name"])) == {"a\nz", "b"}

    again = importer.load(text, into=error["name"], skip_bad_rows="true")
    assert (again.imported, again.skipped, set(again.points)) == (3, 1, {"a\nz", "b", "d"})
    assert again.skipped_rows[0]["line"] == 6 and cause in again.skipped_rows[0]["message"]


@pytest.mark.parametrize("text, cause", [
    ("id,x\na,1,5\nb,2,5\n", "line 1: this row has 2 fields"),
    ("id,x,y\na,$5,1\nb,$6,2\n", 'got "$5"'),
    ("id,x,y\n,m,kg\na,1,2\nb,3,4\n", "line 2"),
    ("1.5,abc,2.5\n1.5,2.5,3.5\n2.5,1.5,0.5\n", 'line 1, column 2: expected a number'),
    ('id,text\na,"cut off', "never closed"),
    ("id,text\na,é\n".encode() + b"b,\xe9\n", "line 3: the byte 0xE9 is not UTF-8"),
    (b"id,text\na,\xe9\n" + "b,é\n".encode(), "line 3: the file mixes UTF-8"),
    ("id,text\na,b\n".encode("utf-16")[:-1], "truncated"),
    ("id,x\n" + "a,1\n" * 6000 + 'b,"1,234"\n', "line 6002, column 2 (x)"),
    ("isbn,x\n9.78031E+12,1\n9.78032E+12,2\n", "a spreadsheet has rounded"),
    ("id,text,embedding\na,Oil,[0.1 ... 0.3]\n", "embedding holds no whole lists"),
    ('id,text,ada\na,Oil,"tensor([1., 2., ..., 9.])"\n', "ada holds no whole lists"),
    ('id,text,ada\na,Oil,"[' + "0.5, " * 9 + '0."\n', "ada holds no whole lists"),
    ("id;vector\na;[0,5 0,25]\n", "vector holds no whole lists"),
    ('{"a":"Oil rose","b":"Gas fell"}', "the file is one object"),
    ('{"id":{"0":"a"},"text":{"0":"Oil"}}', 'orient="records"'),
    ('{"id":"a","counts":{"oil":1}}', "no column holds numbers"),
    ('{"ids":["a","b"],"embeddings":[[1,2],[3,4]],"metadatas":[{"n":1},{"n":2}]}', "many vectors"),
    ('{"batch":{"ids":[1,2],"vectors":[[1],[3]],"payloads":[{"t":"a"},{"t":"b"}]}}',
     "many vectors"),
    ('{"cat":[0.5,2],"dog":[1.5,3]}', "many vectors"),
    ("@relation p\n@attribute a {u,v}\n@attribute b {u,v}\n@data\nu,v\n",
     "no column holds numbers"),
    ("@relation p\n@attribute x real\n@attribute y real\n@data\n1.5,2\n?,?\n", "line 6"),
    ("id,x\n", "no rows"),
    ("", "no rows"),
])
def test_file_is_refused_rather_than_misread(importer, text, cause):
    assert cause in importer.refusal(text)["message"]


def test_column_that_is_empty_throughout_the_sample_is_still_a_feature(importer):
    text = "id,common,rare\n" + "".join(f"p{n},1,\n" for n in range(5000)) + "last,,2\n"
    assert importer.load(text, type="sparse").points["last"] == ({"rare": 2}, {})


def test_times_in_a_vector_are_pointed_out(importer):
    notes = importer.load("id,x,seen\na,1.5,1600000000\n").detected["notes"]
    assert len(notes) == 1 and notes[0].startswith("seen is in the vector")


def test_flags_choose_the_columns(importer):
    text = "Code,a,b,c,Note\n7,1,2,3,hi\n"
    assert importer.load(text, id="code", columns="3-c").points == {
        "7": ([2, 3], {"a": 1, "note": "hi"})}
    assert importer.load(text, id="none", text="NOTE").points == {
        "0": ("hi", {"code": 7, "a": 1, "b": 2, "c": 3})}
    assert importer.load(text, id="1", type="sparse").points == {
        "7": ({"a": 1, "b": 2, "c": 3}, {"note": "hi"})}
    assert "Code, a, b, c, Note" in importer.refusal(text, id="nope")["message"]


def test_chosen_columns_of_booleans_are_ones_and_zeros(importer):
    assert importer.load("id,red,blue\na,True,False\n", columns="red,blue").points == {
        "a": ([1, 0], {})}


def test_long_table_in_any_order_either_way_round(importer):
    draw = random.Random(2)
    ratings = {(draw.randrange(200), draw.randrange(300)): draw.randint(1, 10) / 2
               for _ in range(8000)}
    text = "userId,movieId,rating\n" + "".join(f"{u},{m},{r}\n" for (u, m), r in ratings.items())
    users, films = {}, {}
    for (user, film), rating in ratings.items():
        users.setdefault(str(user), ({}, {}))[0][str(film)] = rating
        films.setdefault(str(film), ({}, {}))[0][str(user)] = rating

    loaded = importer.load(text)
    assert loaded.points == users
    assert "--id movieId --feature userId" in loaded.detected["notes"][0]
    assert importer.server.get(f"/v1/collections/{loaded.name}")["normalize"] is True
    again = importer.load(text, into=loaded.name)
    assert again.points == users and "replaced" in again.detected["notes"][-1]
    assert importer.load(text, id="movieid").points == films
    assert importer.load(text, feature="userId").points == films
    plain = importer.load(text, normalize="false")
    assert importer.server.get(f"/v1/collections/{plain.name}")["normalize"] is False


def test_payloads_are_merged_into_points_that_exist(importer):
    name = importer.load(CLEAN).name
    joined = importer.load("ID;Size\nb;2,5\nnowhere;1\n", into=name, payloads_only="true")
    assert (joined.imported, joined.unmatched) == (1, 1)
    joined = importer.load('{"id":"c","text":"t","payload":{"n":[1]}}', into=name,
                           payloads_only="true")
    assert joined.points == {"a": POINTS["a"],
                             "b": ([3, -4.5], {"town": "São Paulo", "size": 2.5}),
                             "c": ([5, 6], {"town": "Köln", "text": "t", "n": [1]})}
