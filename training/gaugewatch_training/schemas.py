"""JSON Schemas of the settings files, the messages and bundle.json, made from their types.

`make schemas` writes them all to schemas/.
"""

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.gateway.config import GatewayConfig
from gaugewatch_edge.gateway.durable.progress import InstructionAnswer
from gaugewatch_edge.gateway.outgoing.payloads import AlertPayload, EventPayload, FlagPayload
from gaugewatch_edge.gateway.status import Status
from gaugewatch_edge.gateway.storage.bundles import DeploymentAnswer
from gaugewatch_edge.notify.config import NotifyConfig
from gaugewatch_edge.settings import Settings

from .fleet.plan import FleetConfig
from .office.config import OfficeConfig
from .tables.site.config import SiteConfig

# By the name of the file without its ending, or of the topic's branch.
TYPES: dict[str, type] = {
    "site": SiteConfig,
    "gateway": GatewayConfig,
    "notify": NotifyConfig,
    "office": OfficeConfig,
    "fleet": FleetConfig,
    "bundle": BundleSpec,
    "flags": FlagPayload,
    "alerts": AlertPayload,
    "events": EventPayload,
    "status": Status,
    "deployment": DeploymentAnswer,
    "answers": InstructionAnswer,
}


def schema_file(name: str) -> tuple[str, str]:
    """The file name and the text of the schema of one of `TYPES`."""
    schema = msgspec.json.schema(TYPES[name])
    if issubclass(TYPES[name], Settings):
        for record in schema["$defs"].values():
            _allow_blanks(record)
    whole = {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
    return f"{name}.schema.json", json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def _allow_blanks(record: dict[str, Any]) -> None:
    """In settings, a key with no value counts as left out."""
    for key, own in record.get("properties", {}).items():
        if key not in record["required"] and {"type": "null"} not in own.get("anyOf", ()):
            default = {"default": own.pop("default")} if "default" in own else {}
            record["properties"][key] = {"anyOf": [own, {"type": "null"}], **default}


if __name__ == "__main__":
    for file_name, text in map(schema_file, TYPES):
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
