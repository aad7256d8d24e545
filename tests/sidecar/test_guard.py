import pytest

from adaptive_runtime._sidecar.guard import is_loopback

ASK = "/v1/runtimes/sim/ask"
BODY = '{"variants": ["a"]}'


def test_nothing_that_a_web_page_can_send_gets_through(api):
    for headers, status, field in [
        ({"Content-Type": "text/plain"}, 415, "Content-Type"),
        ({"Content-Type": "text/plain; application/json"}, 415, "Content-Type"),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415, "Content-Type"),
        ({"Content-Type": ""}, 415, "Content-Type"),
        ({"Origin": "https://page.example"}, 403, "Origin"),
        ({"Origin": "null"}, 403, "Origin"),
        ({"Sec-Fetch-Site": "cross-site"}, 403, "Origin"),
        ({"Host": "page.example:8750"}, 403, "Host"),
        ({"Host": "localhost.page.example"}, 403, "Host"),
        ({"Host": "127.0.0.1.page.example:80"}, 403, "Host"),
    ]:
        response = api.http.post(ASK, content=BODY, headers={"Content-Type": "application/json"} | headers)

        assert (response.status_code, response.json()["field"]) == (status, field), headers
    assert api.http.get("/metrics", headers={"Host": "page.example"}).status_code == 403
    assert api.metric("runtimes") == 0


def test_every_spelling_of_loopback_is_a_good_host(api):
    for host in ("localhost", "LOCALHOST:1", "127.0.0.2:8750", "[::1]", "[::1]:8750"):
        assert api.http.get("/healthz", headers={"Host": host}).status_code == 200


def test_with_a_token_only_the_health_check_is_open(serve):
    api = serve(token="secret")

    for given in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic secret"}):
        assert api.http.post(ASK, json={"variants": ["a"]}, headers=given).status_code == 401
        assert api.http.get("/metrics", headers=given).headers["www-authenticate"] == "Bearer"
    assert api.http.get("/healthz").status_code == 200
    assert api.http.post(ASK, json={"variants": ["a"]}, headers={"Authorization": "bearer secret"}).is_success


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "0", "localhost.example"])
def test_a_wildcard_or_another_name_is_not_loopback(host):
    assert not is_loopback(host)
