import json
from functools import cache

import jsonschema


@cache
def _validator(path):
    return jsonschema.Draft202012Validator(json.loads(path.read_text()))


def validate(public_data, version, topic, payload):
    """Against the official schema of that version."""
    name = topic.rpartition("/")[2]
    text = json.dumps(payload, allow_nan=False)
    _validator(public_data / "vda5050" / version / f"{name}.schema.json").validate(json.loads(text))
