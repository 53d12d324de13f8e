"""taxicab load, query and export."""

import gzip
import json
import socket

import numpy as np
import pytest
from harness import cli

RATINGS = "userId,movieId,rating\n1,10,4\n2,10,4\n1,20,2\n2,20,2\n3,30,5\n"
TITLES = "movieId,title\n10,Up\n20,Heat\n30,Jaws\n40,Unrated\n"


@pytest.fixture
def run(module_server, tmp_path):
    """Runs a command in a folder with the given files."""
    def command(*arguments, files=(), **options):
        for name, data in dict(files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return module_server.cli(*arguments, cwd=tmp_path, **options)
    return command


def test_load_says_what_it_decided(run, importer):
    done = run("load", "said", "t.csv", "--k", 16, "--progress",
               files={"t.csv": "Shops\nID;x;y;Town\na;1,5;2;Köln\n".encode("cp1252")})
    assert done.stdout.splitlines()[:-1] == [
        "t.csv: csv, Windows-1252, delimiter ';', decimal comma, header, wide table",
        "  id       ID",
        "  vector   dense, dim 2, from x, y",
        "  payload  town",
        "  note     What is above line 2 is taken for a title.",
        "Created said: dense, k = 16."]
    assert done.stdout.splitlines()[-1].startswith("Loaded 1 point in ")
    assert "100%" in done.stderr
    assert importer.points("said") == {"a": ([1.5, 2], {"town": "Köln"})}


def test_load_says_when_the_sketches_dwarf_the_originals(run):
    rows = "".join(f"{i}.1" + ",0.1" * 31 + "\n" for i in range(2000))
    assert ("The sketches take 2.0 MB, 8 times as much as the originals. --k 32 would save 1.8 MB."
            in run("load", "dwarfed", "-", input=rows).stdout)
    assert "sketches" not in run("load", "advised", "-", "--k", 32, input=rows).stdout


def test_dry_run_stores_nothing(run, importer):
    assert "dim 2" in run("load", "dry", "-", "--dry-run", input="1.5,2\n").stdout
    assert importer.points("dry") is None


def test_standard_input_longer_than_its_inspected_head(run, importer):
    rows = "".join(f"r{row},{row}.5,{'x' * 100}\n" for row in range(12000))
    done = run("load", "piped", "-", "--k", 8, input=gzip.compress(rows.encode()), text=False)
    assert done.stderr == b""
    assert {id: vector for id, (vector, _) in importer.points("piped").items()} == {
        f"r{row}": [row + 0.5] for row in range(12000)}


def test_folder_and_single_texts(run, importer):
    long_name = "sub/" + "n" * 150 + ".txt"
    run("load", "notes", "docs/", "one.txt", files={
        "docs/a.md": "thé".encode("cp1252"), f"docs/{long_name}": "long", "docs/.git/x": b"\0",
        "docs/z.txt.gz": gzip.compress(b"packed"), "one.txt": "Well, a text.\nNo table, this.\n"})
    assert importer.points("notes") == {"a.md": ("thé", {}), long_name: ("long", {}),
                                        "z.txt": ("packed", {}),
                                        "one.txt": ("Well, a text.\nNo table, this.\n", {})}


@pytest.mark.parametrize("content", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
                                     b"%PDF-1.4\n%\xe2\xe3\xcf\xd3"])
def test_folder_with_a_file_that_is_not_text(run, importer, content):
    files = {"mixed/a": content, "mixed/b.txt": "words"}
    done = run("load", "mixed", "mixed", files=files, expect=1)
    assert "a: the file is not text; --skip-bad-rows" in done.stderr
    run("load", "mixed", "mixed", "--skip-bad-rows")
    assert importer.points("mixed") == {"b.txt": ("words", {})}


def test_several_files_of_numbered_rows_do_not_collide(run, importer):
    for _ in range(2):
        run("load", "parts", "a.csv", "b.csv", files={"a.csv": "1.5,2\n", "b.csv": "3.5,4\n"})
        assert importer.points("parts") == {"a.csv:0": ([1.5, 2], {}), "b.csv:0": ([3.5, 4], {})}


def test_files_with_columns_in_another_order_are_matched(run, importer):
    files = {"a.csv": "id,x,y\na,1,2\n", "b.csv": "id,y,x\nb,2,1\n", "c.csv": "id,x,z\nc,1,2\n"}
    assert run("load", "order", "a.csv", "b.csv", "--dry-run", files=files).stdout.count(
        "from x, y") == 2
    done = run("load", "order", "a.csv", "b.csv", "c.csv", expect=1)
    assert "c.csv: the collection was made from other columns" in done.stderr
    assert importer.points("order") == {"a": ([1, 2], {}), "b": ([1, 2], {})}


def test_another_order_is_refused_where_the_collection_remembers_none(run, importer):
    run("load", "unnamed", "-", input="1.5,2\n")
    done = run("load", "unnamed", "a.csv", "b.csv", expect=1,
               files={"a.csv": "id,x,y\na,1,2\n", "b.csv": "id,y,x\nb,2,1\n"})
    assert "b.csv: value 1 of the vector is from y" in done.stderr
    assert set(importer.points("unnamed")) == {"0", "a"}


def test_payload_file_decides_which_side_of_a_ratings_file_are_the_points(run, importer):
    files = {"r.csv": RATINGS, "m.csv": TITLES}
    done = run("load", "films", "r.csv", "--payload", "m.csv", files=files)
    assert "1 had no point" in done.stdout
    assert importer.points("films") == {"10": ({"1": 4, "2": 4}, {"title": "Up"}),
                                        "20": ({"1": 2, "2": 2}, {"title": "Heat"}),
                                        "30": ({"3": 5}, {"title": "Jaws"})}
    done = run("load", "users", "r.csv", "--payload", "m.csv", "--id", "userId", expect=1)
    assert "describes each movieId" in done.stderr and importer.points("users") is None


def test_payloads_of_numbered_rows_join_by_position(run, importer, tmp_path):
    np.save(tmp_path / "v.npy", np.eye(2))
    run("load", "aligned", "v.npy", "--payload", "p.csv", "--id-prefix", "p",
        files={"p.csv": '"","name"\n"1","first"\n"2","second"\n'})
    assert importer.points("aligned") == {"p0": ([1, 0], {"name": "first"}),
                                          "p1": ([0, 1], {"name": "second"})}


def test_payload_ids_under_another_name_never_land_on_the_wrong_side(run, importer):
    files = {"r.csv": "userId,movieId,rating\n1,1,4\n1,2,3\n2,1,5\n",
             "snake.csv": "movie_id,title\n1,Up\n2,Heat\n", "bare.csv": "id,title\n1,Up\n2,Heat\n"}
    done = run("load", "asked", "r.csv", "--payload", "bare.csv", files=files, expect=1)
    assert "with --id" in done.stderr and importer.points("asked") is None
    for number, flags in enumerate([["snake.csv"], ["snake.csv", "--payload-id", "movie_id"],
                                    ["bare.csv", "--id", "movieId"]]):
        run("load", f"side{number}", "r.csv", "--payload", *flags)
        assert importer.points(f"side{number}") == {"1": ({"1": 4, "2": 5}, {"title": "Up"}),
                                                    "2": ({"1": 3}, {"title": "Heat"})}


@pytest.mark.parametrize("name, wrong, cause, right, flags", [
    ("gap.txt", 'label\n""\ndog\n', "1 row that is not empty", "label\ncat\ndog\n", []),
    ("long.json", '["x","cat","dog"]', "3 rows that are not empty", '["cat","dog"]', []),
    ("ids.csv", "id,label\n1,cat\n2,dog\n", "--payload-id none", "id,label\n1,cat\n2,dog\n",
     ["--payload-id", "none"]),
])
def test_labels_out_of_step_are_an_error(run, importer, name, wrong, cause, right, flags):
    load = ["load", f"step-{name}", "v.csv", "--payload", name]
    assert cause in run(*load, files={"v.csv": "1.5\n2.5\n", name: wrong}, expect=1).stderr
    run(*load, *flags, files={name: right})
    assert {id: payload["label"] for id, (_, payload) in importer.points(load[1]).items()} == {
        "0": "cat", "1": "dog"}


def test_labels_cannot_go_row_by_row_with_several_files(run, importer):
    files = {"a.csv": "1.5\n", "b.csv": "2.5\n", "rows.csv": "label\ncat\ndog\n",
             "ids.csv": "id,label\na.csv:0,cat\nb.csv:0,dog\n"}
    load = ["load", "several", "a.csv", "b.csv", "--payload"]
    assert "a --payload of its own" in run(*load, "rows.csv", files=files, expect=1).stderr
    run(*load, "ids.csv", "--payload-id", "id")
    assert {id: payload["label"] for id, (_, payload) in importer.points("several").items()} == {
        "a.csv:0": "cat", "b.csv:0": "dog"}


def test_parts_of_a_long_table_do_not_replace_each_other(run, importer):
    files = {"a.csv": "user,film,rating\nu,f,4\n", "b.csv": "user,film,rating\nu,g,2\n"}
    assert "cat FILE..." in run("load", "halves", *files, files=files, expect=1).stderr
    assert importer.points("halves") is None
    run("load", "halves", "-", input="".join(files.values()))
    assert importer.points("halves") == {"u": ({"f": 4, "g": 2}, {})}


def test_files_of_one_name_in_two_folders_are_both_kept(run, importer):
    run("load", "years", "a", "b/", files={"a/n.txt": "one", "b/n.txt": "two"})
    run("load", "named", "a/n.txt", "b/n.txt")
    assert importer.points("years") == importer.points("named") == {
        "a/n.txt": ("one", {}), "b/n.txt": ("two", {})}
    run("load", "shards", "c/v", "d/v", files={"c/v": "1.5\n", "d/v": "2.5\n"})
    assert importer.points("shards") == {"c/v:0": ([1.5], {}), "d/v:0": ([2.5], {})}


@pytest.mark.parametrize("arguments, cause", [
    (["slip", "t.csv", "--normalize", "false"], "after '='"),
    (["slip", "t.csv", "typo.csv"], "typo.csv: No such file"),
    (["t.csv", "t.csv"], "the name of a collection comes first"),
    (["slip", "t.svm", "--id", "name"], "--id names a column"),
    (["slip", "t.svm", "--columns", "1-2"], "--columns names a column"),
])
def test_slip_on_the_command_line_stores_nothing(run, importer, arguments, cause):
    files = {"t.csv": "1.5\n", "t.svm": "1 3:0.5\n"}
    assert cause in run("load", *arguments, files=files, expect=1).stderr
    assert importer.points(arguments[0]) is None


def test_repeated_ids_are_counted(run):
    rows = '{"id":1,"text":"a"}\n{"id":2,"text":"b"}\n{"id":1,"text":"c"}\n'
    assert "3 rows have only 2 different ids" in run("load", "twice", "-", input=rows).stdout


def test_bad_row_is_reported_with_the_rows_stored(run):
    files = {"t.csv": "id,x\na,1\nb,2\nc,\x1b[31m\n"}
    done = run("load", "bad", "t.csv", files=files, expect=1)
    assert 't.csv: line 4, column 2 (x): expected a number, got "\\x1b[31m". 2 rows were stored' \
        in done.stderr.replace("\\x1B", "\\x1b")
    done = run("load", "bad", "t.csv", "--skip-bad-rows")
    assert "skipped  line 4, column 2 (x)" in done.stdout and "\x1b" not in done.stdout
    assert "skipped 1 bad row" in done.stdout


@pytest.mark.parametrize("arguments, code, cause", [
    (["load", "c"], 2, "COLLECTION FILE..."),
    (["load", "c", "x", "--format", "xls"], 2, "--format: "),
    (["load", "c", "x", "--k", "1"], 2, "k: "),
    (["load", "a/b", "x"], 2, "name"),
    (["load", "c", "missing.csv"], 1, "missing.csv: No such file"),
    (["query", "c"], 2, "expected one of"),
    (["query", "c", "--id", "a", "--text", "b"], 2, "expected one of"),
    (["query", "c", "--vector", "1,,2"], 2, "--vector"),
    (["query", "c", "--id", "a", "--filter", '{},"limit":1'], 2, "--filter"),
    (["query", "nowhere", "--id", "a"], 1, "nowhere"),
    (["export", "nowhere"], 1, "nowhere"),
    (["export", "c", "out.csv"], 2, "plain NDJSON"),
    (["export", "c", "out.ndjson.gz"], 2, "plain NDJSON"),
])
def test_exit_codes(run, arguments, code, cause):
    assert cause in run(*arguments, expect=code).stderr


@pytest.mark.parametrize("arguments", [["load", "c", "-"], ["query", "c", "--id", "a"],
                                       ["export", "c"]])
def test_without_a_server_they_say_how_to_start_one(arguments):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        done = cli(*arguments, env={"TAXICAB_URL": url}, input="", expect=1)
    assert f"no server is running at {url}" in done.stderr and "taxicab serve" in done.stderr


def test_api_key(serve, tmp_path):
    key = "0123456789abcdef0123456789abcdef"
    server = serve("--api-key", key)
    (tmp_path / "key").write_text(key + "\n")
    assert "--api-key" in server.cli("load", "c", "-", input="1.5\n", expect=1).stderr
    server.cli("load", "c", "-", "--api-key-file", tmp_path / "key", input="1.5\n")
    assert '"vector":[1.5]' in server.cli("export", "c", env={"TAXICAB_API_KEY": key}).stdout


def test_query_prints_a_table_or_json(run):
    run("load", "plane", "-", input='id,x,y,tag\nnear,3,0,a\n"é\x1b[2J",2,2,b\nfar,-9,0.5,\n')
    lines = run("query", "plane", "--vector", "0,0").stdout.splitlines()
    assert [line.lower().split() for line in lines[:-1]] == [
        ["distance", "id", "payload"], ["3", "near", '{"tag":"a"}'],
        ["4", "é\\x1b[2j", '{"tag":"b"}'], ["9.5", "far"]]
    assert lines[-1].startswith("3 of 3 points in ") and lines[-1].endswith("(rescore)")
    assert run("query", "plane", "--id", "near", "--mode", "fast").stdout.endswith(
        "(fast, run as rescore)\n")

    def found(*flags):
        answer = json.loads(run("query", "plane", "--json", *flags).stdout)
        return [hit["distance"] for hit in answer["results"]]

    assert found("--id", "near", "--limit", 1) == [3]
    assert found("--vector", "-1,0", "--max-distance", 5, "--mode", "exact") == [4, 5]
    assert found("--like", "near", "--like", "far") == [6.75]
    assert found("--vector", "0,0", "--filter",
                 '{"must": [{"key": "tag", "match": {"value": "b"}}]}') == [4]


SOURCES = {
    "dense": "id,x,y,note\n" + "".join(f"p{n},{n / 7},{n * n}e-3,n{n % 3}\n" for n in range(40)),
    "sparse": RATINGS.replace("\n1,", "\np1,") + "p1,by name,1\n",
    "text": '{"id":"p1","text":"Oil\\r\\nrose","payload":{"n":12345678901234567890123}}\n'
            '{"id":"p2","text":"oil fell 東京"}\n{"id":"p3","text":""}\n',
}


@pytest.mark.parametrize("keep", ["true", "false"])
@pytest.mark.parametrize("kind", SOURCES)
def test_export_then_load_gives_the_same_collection(run, module_server, tmp_path, kind, keep):
    old, new = f"{kind}-{keep}", f"{kind}-{keep}-again"
    run("load", old, "-", f"--keep-vectors={keep}", "--epsilon", 0.7, "--points", 50,
        "--estimator", "mle", input=SOURCES[kind])
    run("export", old, "out.ndjson")
    run("load", new, "out.ndjson")
    assert [path.name for path in tmp_path.iterdir()] == ["out.ndjson"]
    assert run("export", new).stdout == (tmp_path / "out.ndjson").read_text()
    about = [{**module_server.get(f"/v1/collections/{name}"), "name": ""} for name in (old, new)]
    assert about[0] == about[1] and about[0]["type"] == kind
    answers = [module_server.post(f"/v1/collections/{name}/query", {"id": "p1"})["results"]
               for name in (old, new)]
    assert answers[0] == answers[1] != []


@pytest.mark.parametrize("keep", [True, False])
def test_empty_collection_survives_export_and_load(run, module_server, keep):
    old, new = f"empty-{keep}", f"empty-{keep}-again"
    about = module_server.put(f"/v1/collections/{old}", {
        "dim": 3, "epsilon": 0.7, "normalize": True, "keep_vectors": keep})
    export = run("export", old).stdout
    for _ in range(2):
        assert "Loaded 0 points" in run("load", new, "-", input=export).stdout
        assert module_server.get(f"/v1/collections/{new}") == {**about, "name": new}
    more = export + '{"id": "a", "vector": [1, 2, 3]}\n'
    assert "line 2: expected nothing after" in run("load", new, "-", input=more, expect=1).stderr


def test_query_says_how_to_give_several_ids(run):
    run("load", "commas", "-", input='id,x\n10,1\n11,2\n"1,2",3\n')
    run("query", "commas", "--like", "1,2")
    assert "--like A --like B" in run("query", "commas", "--like", "10,11", expect=1).stderr
    assert "--unlike A --unlike B" in run("query", "commas", "--like", "1,2", "--unlike", "10,11",
                                          expect=1).stderr


def test_sketches_do_not_load_into_another_space(run):
    run("load", "sketched", "-", "--keep-vectors=false", "--seed", 1, input="1.5,2\n")
    export = run("export", "sketched").stdout
    for flag, cause in [("--seed=2", "seed"), ("--normalize", "normalize"),
                        ("--keep-vectors", "keeps vectors")]:
        assert cause in run("load", "other", "-", flag, input=export, expect=1).stderr


def test_failed_export_leaves_the_old_file(run, tmp_path):
    run("export", "nowhere", "old", files={"old": "precious"}, expect=1)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "precious"}


def test_a_file_of_another_width_is_told_that_the_collection_exists(server):
    server.cli("load", "shapes", "-", input="[1, 2]\n")
    done = server.cli("load", "shapes", "-", input="[1, 2, 3]\n", expect=1)
    assert "got 3. The collection shapes exists, with dim 2. 0 rows were stored" in done.stderr
