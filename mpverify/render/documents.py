"""JSON documents, each under its schema number."""

import json
import math
from typing import Any

from mpverify.core.results import SCHEMA


def json_document(content: dict[str, Any]) -> str:
    """`content` under its schema number, in ASCII. JSON has no NaN or infinity, so those are null."""
    return json.dumps({"schema": SCHEMA, **_finite(content)}, indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
