"""Holds a running gateway's OpenAPI description against its routes and its answers.

Usage: openapi_check.py PORT TOKEN [METHOD PATH BODY]...
It prints one line for each disagreement. Every route must be among the calls.
"""

import http.client
import json
import re
import sys

import jsonschema
import yaml

port, token, *rest = sys.argv[1:]


def ask(method, path, body="", login=True):
    connection = http.client.HTTPConnection("127.0.0.1", int(port), timeout=60)
    headers = {"Authorization": "Bearer " + token} if login else {}
    connection.request(method, "/api/v1" + path, body.encode(), headers)
    response = connection.getresponse()
    return response.status, response.getheader("Content-Type").split(";")[0], response.read()


def make_strict(node):
    """An answer must have every field that is described, and no other."""
    if isinstance(node, dict):
        if "properties" in node and "type" in node:
            node.setdefault("required", list(node["properties"]))
            node.setdefault("additionalProperties", False)
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            make_strict(child)


description = yaml.safe_load(ask("GET", "/openapi.yaml")[2])
operations = {
    (method.upper(), path): operation
    for path, item in description["paths"].items()
    for method, operation in item.items() if method != "parameters"
}
routes = {(r["method"], r["path"]): r for r in json.loads(ask("GET", "/routes")[2])["routes"]}
make_strict(description)
faults = [f"{key} is in only one of the two" for key in routes.keys() ^ operations.keys()]

for key in routes.keys() & operations.keys():
    operation = operations[key]
    body = operation.get("requestBody", {}).get("content", {}).get("application/json")
    if sorted(body["schema"]["properties"] if body else []) != sorted(routes[key]["keys"]):
        faults.append(f"{key} takes other keys")
    if operation["x-access"] != routes[key]["access"]:
        faults.append(f"{key} has another access")
    if key[0] != "GET" and key != ("POST", "/session"):
        if ask(key[0], re.sub(r"[{}]", "", key[1]), "{}", login=False)[0] != 401:
            faults.append(f"{key} needs no login")

untried = set(operations)
for method, path, body in zip(rest[0::3], rest[1::3], rest[2::3]):
    key = next(key for key in operations if key[0] == method
               and re.fullmatch(re.sub(r"{\w+}", "[^/]+", key[1]), path.split("?")[0]))
    untried.discard(key)
    status, content_type, answer = ask(method, path, body)
    content = operations[key]["responses"]["200"]["content"]
    if status != 200 or content_type not in content:
        faults.append(f"{method} {path} gave {status} {content_type}: {answer[:200]}")
    elif content_type == "application/json":
        schema = {**content[content_type]["schema"], "components": description["components"]}
        for error in jsonschema.Draft202012Validator(schema).iter_errors(json.loads(answer)):
            faults.append(f"{method} {path} at {list(error.path)}: {error.message}")

faults += [f"{key} was not tried" for key in untried]
print("\n".join(faults) or "all agree")
