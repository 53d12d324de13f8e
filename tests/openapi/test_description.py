"""The OpenAPI description is valid, complete and true, and a client made from it works."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator, RefResolver

from harness import TIMEOUT, ROOT

METHODS = ["get", "put", "post", "patch", "delete"]
DESCRIPTION = json.loads((ROOT / "api" / "openapi.json").read_text())
OPERATIONS = {item[method]["operationId"]: (method.upper(), path, item[method])
              for path, item in DESCRIPTION["paths"].items()
              for method in METHODS if method in item}
SCHEMAS = DESCRIPTION["components"]["schemas"]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True,
                          timeout=TIMEOUT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def tool(name):
    path = ROOT / "node_modules" / ".bin" / name
    assert path.exists(), f"{name} is missing: run `npm ci`"
    return path


def closed(node):
    """The description with no room for a member that it does not name."""
    if isinstance(node, list):
        return list(map(closed, node))
    if not isinstance(node, dict):
        return node
    rule = {"additionalProperties": False} if "properties" in node else {}
    return {**rule, **{key: closed(value) for key, value in node.items()}}


RESOLVER = RefResolver.from_schema(closed(DESCRIPTION))


def resolved(node):
    return RESOLVER.resolve(node["$ref"])[1] if "$ref" in node else node


def validate(value, media):
    Draft202012Validator(media["schema"], resolver=RESOLVER).validate(value)


def example_of(operation):
    return next(iter(operation.get("requestBody", {}).get("content", {0: {}}).values())).get(
        "example")


class Checker:
    """Calls operations by name, and holds both the request and the answer to the description."""

    def __init__(self, client):
        self.client, self.seen = client, set()

    def __call__(self, id, body=None, status=200, query="", **names):
        method, path, operation = OPERATIONS[id]
        body = example_of(operation) if body is None else body
        if isinstance(body, dict) and status < 300:
            validate(body, operation["requestBody"]["content"]["application/json"])
        target = path.format(name=names.get("name", "films"), id=names.get("point", "alien"),
                             alias="current")
        response = self.client.request(method, target + query, body)
        assert response.status == status, response.text
        media_type = response.headers["Content-Type"].split(";")[0]
        media = resolved(operation["responses"][str(status)])["content"][media_type]
        for line in {"application/json": [response.body],
                     "application/x-ndjson": response.body.splitlines()}.get(media_type, []):
            validate(json.loads(line), media)
        self.seen.add(id)
        return response


def test_it_is_served_and_passes_a_validator(module_server, tmp_path):
    served = module_server.request("GET", "/openapi.json")
    assert served.json == DESCRIPTION
    (tmp_path / "openapi.json").write_bytes(served.body)
    assert json.loads(run(tool("validate-api"), "openapi.json", cwd=tmp_path)) == {"valid": True}
    for schema in SCHEMAS.values():
        Draft202012Validator.check_schema(schema)


def test_it_has_every_route_and_error_code():
    router = (ROOT / "api" / "router.c").read_text()
    router = re.sub(r'COLLECTION(?: "(.*?)")?,', r'"/v1/collections/{name}\1",', router)
    own = (ROOT / "server" / "http" / "admin_routes.c").read_text()
    own = own[own.index("ROUTES[] = {"):]  # what comes before is the console's pages
    routes = {*re.findall(r'\{"([A-Z]+)",\s+"(/.*?)"', router),
              *(("GET", path) for path in re.findall(r'\{"(/[a-z0-9/]+)", TC_RIGHT', own))}
    assert routes == {(method, path) for method, path, _ in OPERATIONS.values()}

    codes = re.findall(r'\{"(\w+)", [45]\d\d\}', (ROOT / "api" / "names.c").read_text())
    assert codes == SCHEMAS["Error"]["properties"]["error"]["properties"]["code"]["enum"]


def choices(response):
    """The names that a refusal of an unknown one offers."""
    return set(re.split(", | or ", response.error["message"].split("; expected ")[1])) - {"none"}


@pytest.mark.parametrize("id", [id for id, (_, _, operation) in OPERATIONS.items()
                                if operation["tags"] != ["Operations"]])
def test_it_has_every_field_and_parameter(module_server, id):
    check, operation = Checker(module_server), OPERATIONS[id][2]
    module_server.put("/v1/collections/films", {"dim": 3})
    assert choices(check(id, status=400, query="?unheard_of")) == {
        parameter["name"] for parameter in operation.get("parameters", [])
        if parameter["in"] == "query"}
    if media := operation.get("requestBody", {}).get("content", {}).get("application/json"):
        assert choices(check(id, {"unheard_of": 1}, 400)) == set(
            resolved(media["schema"])["properties"])


def test_the_examples_fit_their_schemas():
    answers = [resolved(answer) for _, _, operation in OPERATIONS.values()
               for answer in operation["responses"].values()]
    examples = [media for answer in answers for media in answer["content"].values()
                if "example" in media]
    assert len(examples) > len(OPERATIONS)
    for media in examples:
        validate(media["example"], media)


def test_real_answers_fit_their_schemas(serve):
    server = serve("--api-key", "the-key-that-writes", "--read-key", "the-key-that-reads",
                   key="the-key-that-writes")
    check = Checker(server)
    check("createCollection", status=201)
    for id in ["createCollection", "upsertPoints", "importFile", "updatePoints", "getPoint",
               "listPoints", "query", "queryBatch", "distance", "matrix", "exportCollection",
               "resizeCollection", "getCollection", "listCollections", "plan", "deletePoints",
               "countPoints", "setAlias", "listAliases", "backup", "health", "ready", "metrics",
               "openapi", "graph"]:
        check(id)
    check("query", {"like": ["up", "absent"], "ignore_missing": True, "group_by": "year",
                    "group_size": 2, "offset": 1})
    for id, format in [("matrix", "npy"), ("matrix", "npz"), ("matrix", "csv"), ("graph", "npz"),
                       ("queryBatch", "npz")]:
        check(id, query=f"?format={format}")
    check("plan", {"k": 2, "bound": "lemma"})
    for mode in ["estimate", "exact"]:
        check("query", {"id": "up", "mode": mode, "estimator": "mle", "with_vector": True})

    for name, settings, content in [
            ("sparse", {"type": "sparse"}, {"vector": {"indices": [3], "values": [1]}}),
            ("text", {"type": "text", "points": 2, "estimator": "mle"}, {"text": "oil"}),
            ("cosine", {"type": "text", "metric": "cosine", "projection": "sparse",
                        "keep_vectors": False}, {"text": "oil"}),
            ("sketches", {"type": "text", "keep_vectors": False}, {"features": {"oil": 1}})]:
        check("createCollection", settings, 201, name=name)
        check("upsertPoints", {"points": [{"id": i, **content} for i in range(3)]}, name=name)
        check("getPoint", name=name, point=1)
        check("getCollection", name=name)
        check("exportCollection", name=name)
    for id, body in [("query", {"id": 1}), ("matrix", {}),
                     ("plan", {"k": 9, "metric": "l2", "projection": "sparse"}),
                     ("distance", {"a": {"id": 1}, "b": {"text": "gas"}})]:
        assert check(id, body, name="cosine").json["bounded_tails"]

    table = "id,x,y,city\na,1,2,Oslo\nb,3,4,Rome\nc,5,6,Bern\nd,7\n"
    dry = check("importFile", table, name="table", query="?create&dry_run")
    assert dry.json["detected"]["table"]
    assert check("importFile", table, name="table", query="?create&skip_bad_rows").json["skipped"]
    assert "line" in check("importFile", table, 400, name="table").error

    check("query", {"vector": [1]}, 400)
    Checker(server.client(key=None))("query", status=401)
    Checker(server.client(key="the-key-that-reads"))("upsertPoints", status=403)
    check("getPoint", status=404, point="absent")
    check("getCluster", status=404)
    check("createCollection", {"dim": 4}, 409)
    check("queryBatch", {"queries": [{}] * 1025}, 413)
    check("deletePoint")
    check("deleteCollection", status=409)
    check("deleteAlias")
    check("deleteCollection")
    assert check.seen == set(OPERATIONS)


def test_a_generated_typescript_client_runs_the_main_job(server, tmp_path):
    (tmp_path / "openapi.json").write_bytes(server.request("GET", "/openapi.json").body)
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")
    shutil.copy(Path(__file__).with_name("main_job.mts"), tmp_path)
    run(tool("openapi-typescript"), "openapi.json", "--output", "taxicab.d.mts", cwd=tmp_path)
    run(tool("tsc"), "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node",
        "main_job.mts", cwd=tmp_path)
    assert json.loads(run("node", "main_job.mjs", server.url, cwd=tmp_path)) == {
        "count": 3, "nearest": [["doc/2024 é#1", 3], ["7", 4]], "point": [3, 0],
        "refusal": "invalid_vector"}
