"""Checks on replies."""

import json


def _refuse(token):
    raise AssertionError(f"{token} is not strict JSON")


def ok(response):
    assert response.status_code == 200, response.text
    return json.loads(response.content, parse_constant=_refuse)


def refusal(response, status=422):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert len(response.content) < 8000
    body = response.json()
    assert body["status"] == status
    assert body["type"] and body["title"] and body["detail"]
    return body


def codes(result):
    """The warning codes of a reply or of a library result."""
    return {w["code"] for w in result["warnings"]} if isinstance(result, dict) else {w.code for w in result.warnings}
