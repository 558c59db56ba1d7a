"""The one registry of topologies: which schema reads a design file."""

from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Any

from converters.library import TOPOLOGIES as BUILT_IN
from coverage_fdir.design.document import value_at
from coverage_fdir.design.tables.schema import DesignFile
from coverage_fdir.errors import BadKeyError, suggest

CIRCUITS = {**dict.fromkeys(BUILT_IN, "circuits.built_in.BuiltInFile"), "netlist": "circuits.netlist.NetlistFile"}
_SCHEMAS = {
    **CIRCUITS,
    "state-space": "systems.state_space.StateSpaceFile",
    "pv-boost": "systems.photovoltaic.PhotovoltaicFile",
    "stages": "systems.stages.StagesFile",
    "switch": "systems.switch.SwitchFile",
}
"""Named, so that only the one in use is imported."""


def schema_of(document: Mapping[str, Any]) -> type[DesignFile]:
    topology = value_at(document, ("converter", "topology"), None)
    if not isinstance(topology, str):
        for table, key in ((document, "converter"), (document.get("converter"), "topology")):
            for near in get_close_matches(key, table if isinstance(table, dict) and key not in table else (), n=1):
                path = (near,) if table is document else ("converter", near)
                raise BadKeyError(f"unknown key. Did you mean {key!r}?", *path)
        raise BadKeyError(f"the name of a topology is required. {suggest('', _SCHEMAS)}", "converter", "topology")
    if topology not in _SCHEMAS:
        raise BadKeyError(f"unknown topology. {suggest(topology, _SCHEMAS)}", "converter", "topology")
    module, name = _SCHEMAS[topology].rsplit(".", 1)
    return getattr(import_module(f"coverage_fdir.design.{module}"), name)
