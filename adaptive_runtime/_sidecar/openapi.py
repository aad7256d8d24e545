"""The OpenAPI document, made from the types that check the requests."""

import functools
from importlib.metadata import version
from typing import Any

import msgspec

from adaptive_runtime._sidecar import answers, limits
from adaptive_runtime._sidecar.routes import OPERATIONS, PREFIX, Operation
from adaptive_runtime._sidecar.wire import JSON, MSGPACK

_REFUSALS = {
    400: "The request is malformed, or past a limit.",
    401: "The token is missing or wrong.",
    403: "The request comes from a web page, or names a host that is not loopback.",
    404: "There is no such runtime, choice or race.",
    409: "The request conflicts with the runtime, or every variant has failed.",
    413: f"The body has more than {limits.BODY_BYTES:,} bytes.",
    415: "The body is neither JSON nor msgpack.",
    429: "Too many runtimes, choices, races or quarantines.",
    503: "The history cannot be read or written. Send the request again later.",
}
_NAME = {"type": "string", "pattern": f"^{limits.RUNTIME_NAME}$"}


@functools.cache
def document() -> dict[str, Any]:
    kinds = {kind for operation in OPERATIONS for kind in (operation.request, operation.answer) if kind}
    _, schemas = msgspec.json.schema_components(
        [*sorted(kinds, key=lambda kind: kind.__name__), answers.Refusal],
        ref_template="#/components/schemas/{name}",
    )
    paths: dict[str, dict[str, Any]] = {}
    for operation in OPERATIONS:
        paths.setdefault(PREFIX + operation.path, {})[operation.method.lower()] = _describe(
            operation, schemas
        )
    paths["/healthz"] = _plain("health", "Whether the sidecar is up.", _content(answers.Done), security=[])
    paths["/metrics"] = _plain(
        "metrics", "Prometheus metrics.", {"text/plain": {"schema": {"type": "string"}}}
    )
    paths["/openapi.json"] = _plain("openapi", "This document.", {JSON: {"schema": {"type": "object"}}})
    return {
        "openapi": "3.1.0",
        "info": {"title": "Adaptive Runtime sidecar", "version": version("adaptive-runtime")},
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "responses": {
                str(status): {"description": meaning, "content": _content(answers.Refusal)}
                for status, meaning in _REFUSALS.items()
            },
        },
    }


def _describe(operation: Operation, schemas: dict[str, Any]) -> dict[str, Any]:
    parameters = [{"name": "name", "in": "path", "required": True, "schema": _NAME}]
    if "{race}" in operation.path:
        parameters.append({"name": "race", "in": "path", "required": True, "schema": {"type": "string"}})
    described = {
        "operationId": operation.perform.__name__,
        "summary": operation.perform.__doc__ or "",
        "parameters": parameters,
        "responses": _responses(_content(operation.answer), *_REFUSALS),
    }
    if operation.request and operation.method == "GET":
        problem = schemas[operation.request.__name__]["properties"]["problem"]
        parameters.append({"name": "problem", "in": "query", "schema": problem})
    elif operation.request:
        described["requestBody"] = {"required": True, "content": _content(operation.request)}
    return described


def _plain(name: str, summary: str, content: dict[str, Any], **more: object) -> dict[str, Any]:
    return {
        "get": {"operationId": name, "summary": summary, "responses": _responses(content, 401, 403), **more}
    }


def _responses(content: dict[str, Any], *refusals: int) -> dict[str, Any]:
    refused = {str(status): {"$ref": f"#/components/responses/{status}"} for status in refusals}
    return {"200": {"description": "Done.", "content": content}, **refused}


def _content(kind: type) -> dict[str, Any]:
    return {media: {"schema": {"$ref": f"#/components/schemas/{kind.__name__}"}} for media in (JSON, MSGPACK)}
