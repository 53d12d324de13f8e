"""The metric of an import: from its flags, from an export, or from the collection."""

import pytest

TABLE = "id,x,y\na,1,0\nb,4,4\n"
FOLLOWING = ("metric", "projection", "estimator", "bound", "normalize")
L1, L2 = ("l1", "cauchy", "gm", "exact", False), ("l2", "normal", "mean", "exact", False)
COSINE = ("cosine", "normal", "mean", "exact", True)


def settings_of(server, name, fields=FOLLOWING):
    return tuple(map(server.get(f"/v1/collections/{name}").get, fields))


def export_of(importer, data=TABLE, **parameters):
    name = importer.load(data, **parameters).name
    return importer.server.request("GET", f"/v1/collections/{name}/export").body


@pytest.mark.parametrize("exported, parameters, expected", [
    ({"estimator": "mle"}, {"metric": "l2"}, L2),
    ({"bound": "lemma"}, {"metric": "cosine"}, COSINE),
    ({"metric": "cosine", "projection": "sparse"}, {"metric": "l1"}, L1),
    ({"metric": "cosine"}, {"metric": "l2"}, L2),
    ({"metric": "cosine"}, {"metric": "cosine"}, COSINE),
    ({"normalize": "true"}, {"metric": "l2"}, (*L2[:4], True)),
    ({"metric": "l2"}, {"projection": "sparse"}, ("l2", "sparse", "mean", "lemma", False)),
    ({"metric": "l2", "projection": "sparse"}, {"projection": "normal"}, L2),
    ({"metric": "l2", "projection": "sparse", "bound": "markov"}, {"metric": "cosine"},
     ("cosine", "sparse", "mean", "markov", True)),
], ids=str)
def test_what_followed_from_an_exports_metric_gives_way(importer, exported, parameters, expected):
    loaded = importer.load(export_of(importer, seed=5, **exported), **parameters)
    assert settings_of(importer.server, loaded.name, (*FOLLOWING, "seed")) == (*expected, 5)
    assert loaded.points == {"a": ([1, 0], {}), "b": ([4, 4], {})}


@pytest.mark.parametrize("old, new", [("l1", "l1"), ("l1", "cosine"), ("l2", None), ("l2", "l1")])
def test_an_export_keeps_tokenizer_1(importer, old, new):
    export = export_of(importer, "Zorbo™", format="text", tokenizer=1, metric=old)
    loaded = importer.load(export, **({"metric": new} if new else {}))
    assert settings_of(importer.server, loaded.name, ["metric", "tokenizer"]) == (new or old, 1)


def test_a_long_table_is_normalised_under_l2_too(importer):
    ratings = "user,film,rating\nu,f,3\nu,g,4\nv,f,1\n"
    name = importer.load(ratings, layout="long", metric="l2").name
    assert settings_of(importer.server, name) == (*L2[:4], True)
    refusal = importer.refusal(ratings, layout="long", metric="cosine", normalize="false")
    assert "cosine always normalises" in refusal["message"]


def test_a_collection_keeps_its_metric(importer):
    name = importer.load(TABLE, metric="cosine").name
    for parameters in {}, {"metric": "cosine"}, {"projection": "normal", "estimator": "mean"}:
        assert importer.load(TABLE, into=name, **parameters).imported == 2
    assert importer.refusal(TABLE, 409, into=name, metric="l1")["message"] == (
        "the collection exists with metric cosine, which cannot change: "
        "for l1, load into a new one")
    assert '"projection":"normal"' in importer.refusal(TABLE, 409, into=name,
                                                       projection="sparse")["message"]
    assert importer.load(export_of(importer), into=name).detected["notes"] == [
        "The file was exported with metric l1; the collection has cosine."]
    assert settings_of(importer.server, name) == COSINE


def test_sketches_go_only_where_they_mean_the_same(importer):
    alike = {"seed": 1, "keep_vectors": "false", "normalize": "true"}
    l1, l2 = export_of(importer, **alike), export_of(importer, metric="l2", **alike)
    for export, parameters, made in [
            (l1, {"metric": "l2"}, "cauchy"), (l2, {"metric": "l1"}, "normal"),
            (l2, {"projection": "sparse"}, "normal"),
            (l2, {"into": importer.load(l1).name}, "normal")]:
        refusal = importer.refusal(export, 409, **parameters)
        assert f"sketches made with projection {made}" in refusal["message"]
        assert refusal["imported"] == 0
    # Cosine has the sketches of normalised l2.
    assert importer.load(l2, metric="cosine").points == importer.load(
        TABLE, metric="cosine", **alike).points
    plain = export_of(importer, metric="l2", keep_vectors="false")
    assert "normalize false" in importer.refusal(plain, 409, metric="cosine")["message"]


def test_load_takes_the_flags(module_server):
    def load(name, *flags, **options):
        return module_server.cli("load", name, "-", *flags, input=TABLE, **options)
    assert "Created plane: dense, l2, k = 256." in load("plane", "--metric", "l2").stdout
    assert " 5  b\n" in module_server.cli("query", "plane", "--id", "a").stdout
    assert "Created angles: dense, cosine, sparse projection, k = 256." in load(
        "angles", "--metric", "cosine", "--projection", "sparse").stdout
    assert "Loaded 2" in load("angles", "--projection", "sparse", "--estimator", "mean").stdout
    assert "exists with metric l2" in load("plane", "--metric", "cosine", expect=1).stderr
    assert 'for l1, use "cauchy"' in load("none", "--projection", "sparse", expect=1).stderr
    assert 'use "mean"' in load("none", "--metric", "l2", "--estimator", "gm", expect=2).stderr
    module_server.get("/v1/collections/none", expect=404)
