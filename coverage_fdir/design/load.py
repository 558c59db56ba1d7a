"""From a design file to a `Design`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from converters.base import Stress
from coverage_fdir.design.document import blaming, dotted, read_document, validated, with_values
from coverage_fdir.design.examples import bundled
from coverage_fdir.design.model import Design, Plant, Regime, Source, source_of
from coverage_fdir.design.tables import tolerances
from coverage_fdir.design.tables.schema import DesignFile
from coverage_fdir.design.topologies import schema_of
from coverage_fdir.design.upgrade import upgraded
from coverage_fdir.errors import BadKeyError, InputError, Notice, at, suggest
from coverage_fdir.rates import ENVIRONMENTS

BOM_PART = "bill of materials"
_REVIEW_TABLES = ("safety", "maintenance", "derating")


def load_design(design: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Design:
    """Read a TOML design file, or the bundled example of that name, and check it.

    Args:
        design: The file's path, or the example's name.
        settings: Keys to change first, by dotted path and in the file's units: `{"requirements.phase_current.max": "48
            A"}`.

    Returns:
        The design, ready for `analyze`.

    Raises:
        InputError: It names the file, the key, the value and the remedy.
    """
    path = locate(design)
    return build(Source(os.fspath(design), read_document(path), path.absolute().parent), settings)


def locate(design: str | os.PathLike[str]) -> Path:
    """The file of this name, or else the bundled example."""
    label, path = os.fspath(design), Path(design)
    if os.path.exists(path) and not (os.path.isdir(path) and label in bundled()):
        return path
    if label not in bundled():
        remedy = suggest(path.stem, bundled()) if len(path.parts) == 1 else "Check the path."
        raise InputError(f"{label}: there is no such file or bundled example. {remedy}")
    return bundled()[label]


def vary(design: Design, settings: Mapping[str, Any]) -> Design:
    """Change keys of a design's file, and leave the file and the design as they are.

    Args:
        design: From `load_design`.
        settings: New values by dotted key, in the file's units. None removes a key.

    Returns:
        The design that the changed file would give.
    """
    return build(source_of(design), settings)


def build(source: Source, settings: Mapping[str, Any] | None = None) -> Design:
    """The nominal design of a document."""
    with blaming(source.label, source.document):
        source = replace(source, document=with_values(source.document, settings or {}))
    with blaming(source.label, source.document):
        document, spread = tolerances.separate(source.document)
        file = _validated(document, source.folder)
        if spread:
            tolerances.corners(spread, file)  # so that too many are refused now
        return _assemble(file, file, source)


def has_tolerances(design: Design) -> bool:
    return bool(design.source and tolerances.separate(design.source.document)[1])


def corner_designs(design: Design) -> dict[str, Design]:
    """The design at each corner of its tolerances, by a description of the corner. Empty without tolerances."""
    if (source := design.source) is None:
        return {}
    document, spread = tolerances.separate(source.document)
    if not spread:
        return {}
    nominal, designs = _validated(document, source.folder), {}
    for corner in tolerances.corners(spread, nominal):
        moved = Source(f"{source.label} (at {corner})", corner.applied(document, nominal), source.folder, document)
        with blaming(moved.label, moved.document):
            designs[str(corner)] = replace(
                _assemble(_validated(moved.document, source.folder), nominal, moved), options=design.options
            )
    return designs


def switched_twin(design: Design) -> Design | None:
    """The same averaged design on the switched model. None for any other design, or if that model refuses it."""
    from coverage_fdir.design.built_in_models import circuit_parts  # Most files need neither model loaded here.

    source = design.source
    if source is None or circuit_parts(design.converter) is None:
        return None

    def on_switched_model(document: Mapping[str, Any]) -> DesignFile:
        return _validated(tolerances.separate(with_values(document, {"analysis.model": "switched"}))[0], source.folder)

    try:
        file = on_switched_model(source.document)
        twin = _assemble(file, on_switched_model(source.nominal) if source.nominal else file, source)
    except InputError:
        return None
    return replace(twin, options=design.options)


def _validated(document: Mapping[str, Any], folder: Path) -> DesignFile:
    document = upgraded(document)
    file = validated(schema_of(document), document)
    file._folder = folder
    return file


def _assemble(file: DesignFile, nominal: DesignFile, source: Source) -> Design:
    plant, mission = file.plant(nominal, {}), file.mission
    if file.analysis.model not in ("auto", plant.converter.model):
        raise BadKeyError("this topology has no such model. Remove the key.", "analysis", "model")
    if mission.environment not in ENVIRONMENTS:
        raise BadKeyError(f"unknown environment. {suggest('', ENVIRONMENTS)}", "mission", "environment")
    for name in file.series.keys() & {*plant.rates, BOM_PART}:
        raise BadKeyError("the converter has a part of this name. Choose another.", "series", name)
    rates, series = {**plant.rates, **file.series}, {name: part.count for name, part in file.series.items()}
    with at("mission"):
        profile, notices = _profile(file, nominal, plant, source.folder)
    if file.bom is not None:
        from coverage_fdir.design.tables.board import Board

        board = Board(file.bom, source.folder, bool(profile) or "ambient" in mission.model_fields_set)
        with at("bom"):
            board.predict(Stress(), mission.ambient, mission.environment)  # a bad file is reported now
        rates[BOM_PART], series[BOM_PART] = board, 1
    if file.cost is not None or file.optimize is not None:
        from coverage_fdir.design.tables.optimization import read_problem

        read_problem(source.document)  # so that a slip in these tables does not wait for `optimize`
    if not rates:
        raise InputError("nothing in this design can fail. Add [parts] to a converter, or [[faults]] to a model.")
    modelled = any(getattr(rate, "model", None) for rate in rates.values())
    if modelled and not profile and "ambient" not in mission.model_fields_set:
        message = "The handbook rates assume an ambient of 25 C. Set mission.ambient to the real one."
        notices += (Notice("assumed_ambient", message),)
    if "format" not in source.document:
        notices += _forgotten_format(plant)
    design = Design(
        **{**vars(plant), "rates": rates, "notices": (*plant.notices, *notices)},
        name=file.name or Path(source.label).stem,
        description=file.description,
        mission_hours=mission.duration,
        series=series,
        options=file.analysis.options,
        environment=mission.environment,
        conditions=mission.conditions,
        profile=profile,
        source=source,
    )
    if tables := {name: data for name in _REVIEW_TABLES if (data := getattr(file, name)) is not None}:
        from coverage_fdir.design.tables.safety import with_tables

        return with_tables(design, tables)
    return design


def _forgotten_format(plant: Plant) -> tuple[Notice, ...]:
    """The switched model came with format 2, so a file that needs it has most likely left the line out by mistake."""
    from coverage_fdir.design.built_in_models import switched_hardware  # Most files need neither model loaded here.

    if switched_hardware(plant.converter) is None:
        return ()
    message = "With no `format`, the file is read as format 1: every fault is handled, and every short isolated."
    return (Notice("assumed_format", f"{message} Begin it with format = 2."),)


def _profile(
    file: DesignFile, nominal: DesignFile, plant: Plant, folder: Path
) -> tuple[tuple[Regime, ...], tuple[Notice, ...]]:
    if (profile := file.mission.read_profile(folder)) is None:
        return (), ()
    inputs, regimes = {entry.name: entry for entry in plant.inputs}, []
    load = inputs["load_current"].nominal if "load_current" in inputs else None
    with at("profile"):
        for operating, conditions, shares in file.mission.regimes(profile, load):
            for name in operating.keys() - inputs.keys():
                raise InputError(f"it sets {name}, and the design has no such input. Remove that column.")
            label = ", ".join(f"{value:g} {inputs[name].unit}" for name, value in operating.items())
            try:
                moved = file.plant(nominal, operating) if operating else plant
            except BadKeyError as error:
                raise InputError(f"in its rows at {label}, {dotted(error.path)}: {error}") from None
            regimes.append(Regime(moved.converter, moved.inputs, conditions, shares, label))
    return tuple(regimes), profile.notices
