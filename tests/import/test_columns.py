"""A collection remembers the columns of its first table, and matches later files against them."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import cli

PEOPLE = "id,height,weight,town\na,1.5,60,Ulm\n"
RATINGS = "userId,movieId,rating\n1,10,5\n1,20,3\n"
TWO_LISTS = '{"id":"%s","title_vector":[1,2],"body_vector":[3,4]}'


def columns(importer, name):
    return importer.server.get(f"/v1/collections/{name}").get("columns")


@pytest.mark.parametrize("data, expected", [
    (PEOPLE, {"layout": "wide", "id": "id", "vector": ["height", "weight"],
              "others": [{"name": "town", "type": "string"}]}),
    (RATINGS, {"layout": "long", "id": "userId", "feature": "movieId", "value": "rating"}),
    ("id,body\na,Oil\n", {"layout": "text", "id": "id", "text": "body"}),
    (',embedding\n0,"[1,2]"\n', {"layout": "wide", "vector": "embedding"}),
    ("1.5,2\n", None),
    ('{"id":"a","vector":[1]}', None),
])
def test_description_has_them(importer, data, expected):
    name = importer.load(data).name
    listed = {each["name"]: each for each in importer.server.get("/v1/collections")["collections"]}
    assert columns(importer, name) == listed[name].get("columns") == expected


@pytest.mark.parametrize("first, flags, second, expected", [
    (PEOPLE, {}, "Weight;ID;Height\n70;b;1,75\n", ([1.75, 70], {})),
    (PEOPLE, {}, '{"weight":70,"id":"b","height":2,"tags":[1,2,3]}',
     ([2, 70], {"tags": [1, 2, 3]})),
    (PEOPLE, {}, "id,town,weight,height\nb,1984,70,2\n", ([2, 70], {"town": "1984"})),
    (PEOPLE, {}, "b,1.75,70\n", ([1.75, 70], {})),
    (PEOPLE, {}, 'id,embedding\nb,"[2,70]"\n', ([2, 70], {})),
    ("id,x,X\na,1,2\n", {}, "id,X,x\nb,4,3\n", ([3, 4], {})),
    ("id,1.5,15\na,1,2\n", {}, "id,15,1.5\nb,4,3\n", ([3, 4], {})),
    ("id,x,year,n\na,1,2,3\n", {"columns": "x,year"}, "n,year,x,id\n9,5,4,b\n", ([4, 5], {"n": 9})),
    ("plot,x\na,7\n", {}, "x,plot\n8,b\n", ([8], {})),
    (RATINGS, {}, "rating,movie_id,user_id\n4,10,b\n", ({"10": 4}, {})),
    (RATINGS, {}, "userId,10,20\nb,4,\n", ({"10": 4}, {})),
    (RATINGS, {"id": "movieId"}, "userId,movieId,rating\n7,b,4\n", ({"7": 4}, {})),
    (RATINGS, {"value": "none"}, "userId,movieId,rating\nb,10,4\n", ({"10": 1}, {"rating": 4})),
    ("id,title,text\na,Up,Oil\n", {"text": "title"}, "id,text,title\nb,Gas,Oz\n",
     ("Oz", {"text": "Gas"})),
    ("id,text\na,Oil\n", {}, "id,body\nb,Gas\n", ("Gas", {})),
    ("id,x,y\na,1,2\n", {"type": "sparse"}, "id,z\nb,3\n", ({"z": 3}, {})),
    (TWO_LISTS % "a", {"columns": "body_vector"}, TWO_LISTS % "b",
     ([3, 4], {"title_vector": [1, 2]})),
    ('{"id":"a","vector":{"p":[1],"q":[2]}}', {"columns": "q"},
     '{"id":"b","vector":{"q":[4],"p":[3]}}', ([4], {"vector": {"p": [3]}})),
])
def test_later_file_is_matched_by_heading(importer, first, flags, second, expected):
    name = importer.load(first, **flags).name
    remembered = columns(importer, name)
    assert importer.load(second, into=name).points["b"] == expected
    assert columns(importer, name) == remembered


@pytest.mark.parametrize("first, second, lists, flag, expected", [
    (PEOPLE, "id,mass,height\nb,70,2\n", ["height, weight", "height, mass"], "--columns", [2, 70]),
    (PEOPLE, "id,age,weight,height\nb,9,70,2\n", ["height, weight", "age, weight, height"],
     "--columns", [2, 70]),
    (PEOPLE, "id,height\nb,2\n", ["height, weight", "vector height)"], None, None),
    (RATINGS, "uid,iid,stars\nb,10,4\n", ["userId", "movieId", "uid", "iid"], "--id", {"10": 4}),
    (RATINGS, "shop,x\nb,5\n", ["id userId", "id shop"], "--id", {"x": 5}),
    (RATINGS, "movieId,1,2\n10,5,4\n", ["id userId", "id movieId"], None, None),
    ("userId,f0\n1,0.5\n", "movieId,f0\nb,1.5\n", ["id userId", "id movieId"], "--id", [1.5]),
    ("id,title,text\na,Up,Oil\n", "id,title\nb,Oz\n", ["text text", "text title"], "--text", "Oz"),
    ('{"id":"a","text":"","title_vector":[1]}', '{"id":"b","text":"","body_vector":[2]}',
     ["title_vector", "body_vector"], "--columns", [2]),
])
def test_other_headings_are_refused_with_both_lists(importer, first, second, lists, flag, expected):
    loaded = importer.load(first)
    message = importer.refusal(second, 409, into=loaded.name)["message"]
    assert all(each in message for each in lists), message
    assert importer.points(loaded.name) == loaded.points
    if flag:
        assert importer.follow(second, message, flag, into=loaded.name).points["b"][0] == expected
    else:
        assert "--" not in message


def test_no_flag_puts_films_among_the_users(importer):
    name = importer.load(RATINGS).name
    message = importer.refusal(RATINGS, 409, into=name, id="movieId", feature="userId")["message"]
    assert "id userId; feature movieId" in message and "id movieId; feature userId" in message


def test_long_lists_are_shown_where_they_differ(importer):
    def table(names):
        return "id," + ",".join(names) + "\na" + ",0.5" * len(names) + "\n"
    names = [f"gene{n}" for n in range(500)]
    name = importer.load(table(names)).name
    message = importer.refusal(table([*names[:300], "other", *names[301:]]), 409,
                               into=name)["message"]
    assert "gene300" in message and "other" in message and "(500 in all)" in message


def test_empty_collection_takes_them_from_its_first_good_row(importer):
    importer.server.put("/v1/collections/made", {"dim": 2})
    importer.refusal("id,p,q\na,,1\n", into="made")
    assert columns(importer, "made") is None
    importer.load(PEOPLE, into="made")
    assert columns(importer, "made")["vector"] == ["height", "weight"]
    importer.server.delete("/v1/collections/made")
    assert "columns" not in importer.server.put("/v1/collections/made", {"dim": 2})


def test_put_gives_them(importer):
    settings = {"dim": 2, "columns": {"layout": "wide", "vector": ["y", "x"]}}
    for status in 201, 200:
        about = importer.server.put("/v1/collections/given", settings, expect=status)
        assert about["columns"] == settings["columns"]
    assert importer.load("id,x,y\na,1,2\n", into="given").points == {"a": ([2, 1], {})}
    importer.server.put("/v1/collections/given", {"dim": 2, "columns": {"vector": ["x", "y"]}},
                        expect=409)
    error = importer.server.put("/v1/collections/bad", {"dim": 2, "columns": {"vector": [1]}},
                                expect=400)["error"]
    assert "columns.vector[0]" in error["message"] and importer.points("bad") is None


def test_of_two_first_files_at_once_neither_is_stored_in_the_wrong_order(importer, importer_of):
    def send(table):
        own = importer_of(importer.server.client())
        return own.send(table, into=name, create="true", seed=1).response.status

    for round in range(10):
        name = f"race{round}"
        with ThreadPoolExecutor() as pool:
            statuses = list(pool.map(send, ["id,x,y\na,1,2\n", "id,y,x\nb,2,1\n"]))
        vectors = [vector for vector, _ in importer.points(name).values()]
        assert set(statuses) <= {200, 409} and len(vectors) == statuses.count(200) > 0
        assert vectors[0] == vectors[-1]


def test_they_outlast_a_restart_a_backup_and_an_export(serve, importer_of, tmp_path):
    server = serve()
    server.cli("load", "c", "-", input=PEOPLE)
    server.cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--data", tmp_path / "restored")
    exported = serve()
    exported.cli("load", "c", "-", input=server.cli("export", "c").stdout)
    server.restart()
    for each in server, serve(data=tmp_path / "restored"), exported:
        assert importer_of(each).load("id,weight,height\nb,70,2\n",
                                      into="c").points["b"][0] == [2, 70]
    cli("check", "--data", server.data)
