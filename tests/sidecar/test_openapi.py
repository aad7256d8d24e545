"""The document that a sidecar serves, held to what the sidecar does."""

import jsonschema
import msgpack
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis_jsonschema import from_schema
from openapi_spec_validator import validate

from adaptive_runtime._sidecar.openapi import document

DOCUMENT = document()
OPERATIONS = [(path, method) for path, methods in DOCUMENT["paths"].items() for method in methods]
POSTS = [path for path, method in OPERATIONS if method == "post"]
VARIANTS = ["a", "b"]

JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)
QUICK = settings(max_examples=15, suppress_health_check=list(HealthCheck))


def resolved(node):
    if isinstance(node, list):
        return [resolved(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        _, _, section, name = node["$ref"].split("/")
        return resolved(DOCUMENT["components"][section][name])
    return {key: resolved(value) for key, value in node.items()}


def request_schema(path):
    return resolved(DOCUMENT["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"])


def check_answer(path, method, response):
    """The status, format and body are as documented. Returns the body."""
    media = response.headers["content-type"].partition(";")[0]
    documented = resolved(DOCUMENT["paths"][path][method]["responses"][str(response.status_code)])
    decode = {
        "application/json": response.json,
        "application/msgpack": lambda: msgpack.unpackb(response.content),
    }
    body = decode.get(media, lambda: response.text)()
    schema = documented["content"][media]["schema"]
    jsonschema.Draft202012Validator(schema).validate(body)
    assert "properties" not in schema or body.keys() == schema["properties"].keys()
    return body


class Scene:
    """A runtime with an open choice and an open race, and the least that each route needs to succeed."""

    def __init__(self, api):
        self.api = api
        choice = api.post("ask", variants=VARIANTS)
        self.race = api.post("races")["id"]
        self.least = {"id": choice["id"], "seconds": 1, "count": 2, "runs": [], "variant": "a"}

    def url(self, path):
        return path.format(name="sim", race=self.race)

    def body(self, path):
        return {field: self.least[field] for field in request_schema(path)["required"]}

    def post(self, path, body, packed=False):
        how = {"content": msgpack.packb(body), "headers": {"Content-Type": "application/msgpack"}}
        response = self.api.http.post(self.url(path), **(how if packed else {"json": body}))
        return response.status_code, check_answer(path, "post", response)


def test_the_served_document_is_valid_openapi(api):
    served = api.http.get("/openapi.json").json()

    validate(served)
    assert served == DOCUMENT


def test_every_documented_route_can_succeed_and_every_route_is_documented(api):
    scene = Scene(api)

    for path, method in OPERATIONS:
        body = scene.body(path) if method == "post" else None
        response = api.http.request(method, scene.url(path), json=body)

        assert response.status_code == 200, (path, response.text)
        check_answer(path, method, response)
    assert {route.path for route in api.app.routes} == set(DOCUMENT["paths"])


@pytest.mark.parametrize("path", POSTS)
def test_what_the_schema_allows_is_served_or_refused_for_its_meaning(api, path):
    scene, fields = Scene(api), request_schema(path)["properties"]
    optional = {name: from_schema(schema) for name, schema in fields.items()}
    some_fields = st.lists(st.sampled_from(sorted(fields)), max_size=3, unique=True)

    @QUICK
    @given(some_fields.flatmap(lambda names: st.fixed_dictionaries({n: optional[n] for n in names})))
    def check(drawn):
        status, answer = scene.post(path, scene.body(path) | drawn)

        assert status == 200 or (400 <= status < 500 and answer["field"] != "body")
        assert ": Expected `" not in answer.get("error", "")

    check()


@pytest.mark.parametrize("path", POSTS)
def test_what_the_schema_forbids_is_refused_by_field_and_changes_nothing(api, path):
    scene, schema = Scene(api), request_schema(path)
    validator, before = jsonschema.Draft202012Validator(schema), api.files()
    spoilt = st.tuples(st.sampled_from([*schema["properties"], "stray"]), JUNK)

    @QUICK
    @given(spoilt.filter(lambda pair: not validator.is_valid(scene.body(path) | dict([pair]))), st.booleans())
    def check(pair, packed):
        status, answer = scene.post(path, scene.body(path) | dict([pair]), packed)

        assert status == 400
        assert answer["field"].startswith(pair[0])

    check()
    assert api.files() == before


def test_any_bytes_are_refused_without_a_crash(api):
    @settings(QUICK, max_examples=60)
    @given(st.binary(max_size=30), st.sampled_from(["application/json", "application/msgpack"]))
    def check(body, media):
        response = api.http.post("/v1/runtimes/sim/tell", content=body, headers={"Content-Type": media})

        assert response.status_code == 400

    check()
