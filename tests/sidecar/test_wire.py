import json

import pytest

from adaptive_runtime._sidecar import limits

JSON = {"Content-Type": "application/json"}
MANY = [str(number) for number in range(limits.VARIANTS + 1)]

MALFORMED = [
    ("sim/tell", '{"id": "ID", "seconds": NaN}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": Infinity}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": 1e999}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": 0,5}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": .5}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": -1}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": "1"}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "seconds": true}', 400, "seconds"),
    ("sim/tell", '{"id": "ID"}', 400, "seconds"),
    ("sim/tell", '{"id": "ID", "second": 1}', 400, "second"),
    ("sim/tell", '{"id": "ID", "seconds": 1, "status": "fine"}', 400, "status"),
    ("sim/tell", '{"id": "made-up", "seconds": 1}', 404, "id"),
    ("new/tell", '{"id": "ID", "seconds": 1}', 404, "name"),
    ("new/ask", "", 400, "body"),
    ("new/ask", "[]", 400, "body"),
    ("new/ask", "{}", 400, "variants"),
    ("new/ask", '{"variants": []}', 400, "variants"),
    ("new/ask", '{"variants": "a"}', 400, "variants"),
    ("new/ask", '{"variants": ["a", "a"]}', 400, "variants"),
    ("new/ask", '{"variants": [" "]}', 400, "variants[0]"),
    ("new/ask", '{"variants": [{"options": {}}]}', 400, "variants[0].name"),
    ("new/ask", json.dumps({"variants": MANY}), 400, "variants"),
    ("new/ask", '{"variants": ["a"], "allowed": ["b"]}', 400, "allowed"),
    ("new/ask", '{"variants": ["a"], "policy": "os:system"}', 400, "policy"),
    ("new/ask", '{"variants": ["a"], "selector": "model.json"}', 400, "selector"),
    ("new/ask", '{"variants": ["a"], "history": "elsewhere"}', 400, "history"),
    ("sim/ask", '{"variants": ["b"], "policy": "nonsense"}', 400, "policy"),
    ("sim/ask", json.dumps({"problem": "x" * (limits.NAME_LENGTH + 1)}), 400, "problem"),
    ("sim/ask", json.dumps({"features": dict.fromkeys(MANY, 1)}), 400, "features"),
    ("sim/ask", '{"features": {"a":' + "[" * 100_000, 400, "features"),
    ("sim/ask", json.dumps({"problem": "x" * limits.BODY_BYTES}), 413, "body"),
    ("sim/ask-batch", json.dumps({"count": limits.BATCH + 1}), 400, "count"),
    ("new/begin", '{"variants": ["a"], "runs": [{"variant": "b"}]}', 400, "runs[0].variant"),
    ("new/races", '{"variants": ["a"], "allocator": "nonsense"}', 400, "allocator"),
    ("new/races", '{"variants": ["a"], "allocator": {"b": 1}}', 400, "allocator"),
    ("new/races", json.dumps({"variants": MANY[:1000]}), 400, "variants"),
    ("sim/races/made-up/end", "{}", 404, "race"),
    (".hidden/ask", '{"variants": ["a"]}', 400, "name"),
    ("%2E%2E/ask", '{"variants": ["a"]}', 400, "name"),
    ("a%00b/ask", '{"variants": ["a"]}', 400, "name"),
    ("a%0A/ask", '{"variants": ["a"]}', 400, "name"),
    ("x" * 101 + "/ask", '{"variants": ["a"]}', 400, "name"),
    ("..%2F..%2Fa/ask", '{"variants": ["a"]}', 404, "path"),
]


def test_a_malformed_request_is_refused_by_field_and_changes_nothing(api):
    choice = api.post("ask", variants=["a"])
    before = api.files(), api.standings()

    for path, body, status, field in MALFORMED:
        response = api.http.post(
            f"/v1/runtimes/{path}", content=body.replace("ID", choice["id"]), headers=JSON
        )

        assert (response.status_code, response.json()["field"]) == (status, field), (path, body[:80])
        assert field in response.json()["error"]
        assert len(response.content) < 1_000
    assert (api.files(), api.standings()) == before
    assert api.post("tell", id=choice["id"], seconds=0)["counted"]


def test_a_body_with_no_stated_length_is_held_to_the_limit_too(api):
    chunks = (b" " * 2**20 for _ in range(limits.BODY_BYTES // 2**20 + 1))

    assert api.http.post("/v1/runtimes/sim/ask", content=chunks, headers=JSON).status_code == 413


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_read(api, encoding):
    body = '{"variants": ["größe"]}\r\n'.encode(encoding)
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}

    assert api.http.post("/v1/runtimes/sim/ask", content=body, headers=headers).json()["variant"] == "größe"


def test_a_wrong_method_or_query_is_explained(api):
    api.run(["a"])

    assert api.http.get("/v1/runtimes/sim/ask").headers["allow"] == "POST"
    assert api.http.get("/v1/runtimes/sim/standings?problems=a").json()["field"] == "problems"
    assert api.http.get("/v1/runtimes/sim/standings?problem=%FF").json()["field"] == "problem"
