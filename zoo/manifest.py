"""The JSON that travels with a model's weights and says how to use them."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar, get_origin, get_type_hints

from data_prep.errors import InputError
from data_prep.record import Record
from zoo import registry
from zoo.detector import Detector
from zoo.settings import Parts, fitted_by_part, settings_by_part, with_parts

FORMAT = "fetalzoo"
FORMAT_VERSION = 1
MANIFEST_FILE = "manifest.json"
_OPTIONAL = {"optional": True}
"""A field that only describes, so that files from before it was added need no new version."""

Section = TypeVar("Section")


def fingerprint(record: Record) -> str:
    from hashlib import sha256

    return sha256(record.signal.astype("<f4").tobytes()).hexdigest()[:10]


@dataclass(frozen=True)
class Training:
    """Where the weights came from. Subjects are the women, where they are known."""

    seed: int = 0
    quick: bool = False
    steps: int = 0
    best_step: int = 0
    simulated: bool = False
    """Whether simulated records were used."""
    records: list[str] = field(default_factory=list)
    subjects: list[str] = field(default_factory=list)
    validation_records: list[str] = field(default_factory=list)
    validation_subjects: list[str] = field(default_factory=list)
    ancestor_records: list[str] = field(default_factory=list)
    """All that the models this one was fine-tuned from had seen."""
    ancestor_subjects: list[str] = field(default_factory=list)
    fingerprints: list[str] = field(default_factory=list)
    """`fingerprint` of all those records, so that a renamed copy is known to be in-sample."""
    no_fetus_records: list[str] = field(default_factory=list, metadata=_OPTIONAL)
    """Those of all the records above that have no fetus, such as other adults'."""
    label_sources: dict[str, dict[str, int]] = field(default_factory=dict, metadata=_OPTIONAL)
    """For "fetal" and "maternal" labels, how many records had them from each source."""
    self_training: dict[str, Any] = field(default_factory=dict, metadata=_OPTIONAL)
    """With --unlabelled: how much the first model could label, and the checks before and after."""

    @property
    def seen_records(self) -> set[str]:
        """Records on which a score is in-sample."""
        return {*self.records, *self.validation_records, *self.ancestor_records}

    @property
    def seen_subjects(self) -> set[str]:
        return {*self.subjects, *self.validation_subjects, *self.ancestor_subjects}


@dataclass(frozen=True)
class Export:
    """How a .tflite file was made."""

    quant: str
    qat: bool = False
    prune: float = 0.0
    batchable: bool = False
    """Whether the graph gives the same outputs when it is resized to a larger batch."""


@dataclass(frozen=True)
class Manifest:
    name: str
    settings: Parts
    """Every setting, so that a later change of a default does not alter this model."""
    fitted: Parts
    training: Training = field(default_factory=Training)
    versions: dict[str, str] = field(default_factory=dict)
    export: Export | None = None

    @staticmethod
    def of(detector: Detector, training: Training) -> Manifest:
        from importlib.metadata import PackageNotFoundError, version

        versions = {}
        for package in ("fetalzoo", "tensorflow", "keras", "numpy"):
            try:
                versions[package] = version(package)
            except PackageNotFoundError:
                continue
        settings, fitted = settings_by_part(detector), fitted_by_part(detector)
        return Manifest(detector.name, settings, fitted, training, versions)

    def detector(self) -> Detector:
        """The zoo entry with this model's settings and fitted values."""
        default = registry.get(self.name)
        for stored, known in (
            (self.settings, settings_by_part(default)),
            (self.fitted, fitted_by_part(default)),
        ):
            for part, values in stored.items():
                if unknown := sorted(set(values) - set(known.get(part, ()))):
                    raise InputError(
                        f"This {self.name} model has a {part} value, {unknown[0]!r}, that this "
                        "version of fetalzoo does not know. Upgrade fetalzoo, or train it again."
                    )
        return with_parts(default, self.settings, self.fitted)

    def to_json(self, *, compact: bool = False) -> str:
        content = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}
        if compact:
            return json.dumps(content, separators=(",", ":"))
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @staticmethod
    def from_json(text: str | bytes, source: str | Path) -> Manifest:
        """Parse and check. `source` names the file in messages."""
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            raise _damaged(source, "it is not JSON") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(
                f"{source} was not written by fetalzoo. Give a model made by `fetalzoo train` "
                "or `fetalzoo export`."
            )
        version = content.get("format_version")
        if not isinstance(version, int) or version < 1:
            raise _damaged(source, f"its format version is {version!r}")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{source} has format version {version}, and this fetalzoo reads up to "
                f"{FORMAT_VERSION}. It was written by a newer version: upgrade fetalzoo."
            )
        for key, kind in (("name", str), ("settings", dict), ("fitted", dict), ("versions", dict)):
            if not isinstance(content.get(key), kind):
                raise _damaged(source, f"{key!r} is missing or of the wrong type")
        for key in ("settings", "fitted"):
            if not all(isinstance(part, dict) for part in content[key].values()):
                raise _damaged(source, f"{key!r} is not grouped by part")
        export = content.get("export")
        return Manifest(
            content["name"],
            content["settings"],
            content["fitted"],
            _section(Training, content.get("training"), source),
            content["versions"],
            None if export is None else _section(Export, export, source),
        )

    @staticmethod
    def read(folder: Path) -> Manifest:
        """The manifest of a trained folder."""
        path = folder / MANIFEST_FILE
        if folder.is_file():
            raise InputError(
                f"{folder} is a file, and this needs the Keras network. Give the trained folder "
                "or a zoo name."
            )
        if not path.is_file():
            raise InputError(
                f"{folder} is not a trained model: it has no {MANIFEST_FILE}. Give the --out "
                "folder of `fetalzoo train`; if that was interrupted, finish it with --resume."
            )
        return Manifest.from_json(path.read_bytes(), path)


def _section(kind: type[Section], content: Any, source: str | Path) -> Section:
    title, types = kind.__name__.lower(), get_type_hints(kind)
    if not isinstance(content, dict):
        raise _damaged(source, f"{title!r} is missing")
    values = {}
    for entry in fields(kind):  # type: ignore[arg-type]
        if (name := entry.name) not in content and entry.metadata.get("optional"):
            continue
        value, wanted = content.get(name), get_origin(types[name]) or types[name]
        valid = isinstance(value, (int, float) if wanted is float else wanted)
        if not valid or (isinstance(value, list) and not all(isinstance(x, str) for x in value)):
            raise _damaged(source, f"{title}.{name} is missing or of the wrong type")
        if name == "label_sources" and not all(map(_are_counts, content[name].values())):
            raise _damaged(source, f"{title}.{name} is of the wrong type")
        values[name] = value
    return kind(**values)


def _are_counts(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(count, int) for count in value.values())


def _damaged(source: str | Path, reason: str) -> InputError:
    return InputError(
        f"The manifest in {source} is damaged: {reason}. Copy, train or export the model again."
    )
