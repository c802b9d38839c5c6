"""Writes fixtures/ with the code of the release, commit 92a6231. Never run it with later code.

git worktree add /tmp/release 92a6231 && PYTHONPATH=/tmp/release python tests/release/freeze.py
"""

import ast
import importlib
import inspect
import json
import pkgutil
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import fetalzoo

HERE = Path(__file__).parent
FIXTURES = HERE / "fixtures"
MODELS = ("stream_cnn", "esn", "fifo_mlp", "csp_cnn", "stft_cnn", "image_cnn")
SMALL = {
    "stream_cnn": {"width": 8, "stem_width": 16, "steps": 500, "learning_rate": 0.02},
    "esn": {"units": 50, "rate_hz": 250},
    "fifo_mlp": {"hidden": [16], "steps": 600, "shuffle_examples": 8192},
    "csp_cnn": {"components": 54, "steps": 200, "shuffle_examples": 4096},
    "stft_cnn": {"bins": 32, "strip": 10, "steps": 400, "shuffle_examples": 256},
}
"""image_cnn has no setting that makes it small, so its fixture is the shipped folder."""
UNFINISHED = {"hidden": [4], "steps": 20, "batch_size": 16, "shuffle_examples": 64}
SCENARIO_FS = 250


def records():
    """Hard enough that the decoders must decide: doubtful beats, odd intervals, no fetus."""
    from data_prep.simulator import Scenario

    hard = Scenario(
        fetal_bpm=((12, 145), (24, 70), (34, 70), (46, 190)),
        premature_share=0.05,
        dropped_share=0.03,
        maternal_ectopics=True,
        fetal_size=0.2,
        clarity=7.0,
        muscle=0.2,
        mains=True,
        electrode_noise=True,
    )
    return {
        "hard": fetalzoo.simulate(3, duration_s=70, fs=360, scenario=hard).record,
        "weak": fetalzoo.simulate(2, duration_s=20, fs=250, scenario="weak").record,
        "alone": fetalzoo.simulate(4, duration_s=15, fs=250, n_leads=2, scenario="no-fetus").record,
        "clean": fetalzoo.simulate(11, duration_s=10, fs=500, scenario="clean").record,
    }


def columns(detection):
    rates = detection.rates
    return {
        "time_s": detection.time_s,
        "confidence": detection.confidence,
        "maternal_time_s": detection.maternal_time_s,
        "fhr_bpm": rates.fhr_bpm,
        "mhr_bpm": rates.mhr_bpm,
        "quality": rates.quality,
    }


def network_outputs(folder):
    from zoo.trained import TrainedModel

    with np.load(folder / "calibration.npz") as calibration:
        inputs = calibration["inputs"][:2, 0].astype(np.float32)
    return np.asarray(TrainedModel.load(folder).network(inputs))


def simulated(scenario):
    record = fetalzoo.simulate(5, duration_s=8, fs=SCENARIO_FS, scenario=scenario).record
    return {"signal": record.signal[::50], "beats": record.fetal_beats}


def run(*arguments):
    from click.testing import CliRunner

    from fetalzoo.cli import program

    result = CliRunner().invoke(program, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def interface():
    """What a caller may write: options and their choices, arguments in order, and settings."""
    from fetalzoo.cli import program

    return {
        "commands": {
            name: {
                option: list(getattr(parameter.type, "choices", ()))
                for parameter in program.get_command(None, name).params
                for option in parameter.opts
                if option.startswith("-")
            }
            for name in program.list_commands(None)
        },
        "functions": {
            name: {
                argument: parameter.kind.name
                for argument, parameter in inspect.signature(function).parameters.items()
            }
            for name in fetalzoo.__all__
            if inspect.isfunction(function := getattr(fetalzoo, name))
        },
        "settings": {
            model["name"]: model["settings"] for model in json.loads(run("models", "--json"))
        },
    }


def constants(packages):
    """The numbers that modules define, by module and name. A table is given by two sums."""
    modules, found = [importlib.import_module(name) for name in packages], {}
    for package in [module for module in modules if hasattr(module, "__path__")]:
        inside = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        modules += [importlib.import_module(module.name) for module in inside]
    for module in modules:
        body = ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body
        targets = [line.target for line in body if isinstance(line, ast.AnnAssign)]
        targets += [line.targets[0] for line in body if isinstance(line, ast.Assign)]
        for name in (n.id for target in targets for n in ast.walk(target) if hasattr(n, "id")):
            value = getattr(module, name)
            try:
                numbers = np.ravel(list(value.values()) if isinstance(value, dict) else value)
            except ValueError:
                continue
            if name.isupper() and numbers.dtype.kind in "iuf" and numbers.size:
                sizes = np.abs(numbers.astype(float))
                brief = numbers if numbers.size <= 8 else [sizes.sum(), sizes.cumsum().sum()]
                found[f"{module.__name__}.{name}"] = [float(number) for number in brief]
    return found


def write_constants():
    signal = ("csp", "entropy", "filters", "maternal", "resample", "templates")
    packages = ["data_prep.views", "zoo.decoders", "zoo.rates", *(f"data_prep.{m}" for m in signal)]
    lines = (f' "{name}": {value}' for name, value in constants(packages).items())
    (FIXTURES / "constants.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_records():
    from dataclasses import replace

    from data_prep.formats.wfdb_files import write_record

    for name, record in records().items():
        write_record(replace(record, name=name), FIXTURES / "records")


def write_models():
    from zoo import registry

    data = [fetalzoo.simulate(s, duration_s=20, fs=500, scenario="clean").record for s in range(6)]
    data.append(fetalzoo.read(FIXTURES / "records/clean"))
    shutil.copytree(registry.locate("image_cnn"), FIXTURES / "models/image_cnn")
    shutil.copy(FIXTURES / "models/image_cnn/model.tflite", FIXTURES / "models/image_cnn.tflite")
    for name, settings in SMALL.items():
        folder = FIXTURES / "models" / name
        settings = {**settings, "simulated_share": 0}
        model = fetalzoo.train(name, data, out=folder, settings=settings)
        model.save(model.calibration()[:6, :8], [data[-1]] if name == "stream_cnn" else [])
        shutil.rmtree(folder / "logs", ignore_errors=True)
        fetalzoo.export(folder, folder.with_suffix(".tflite"), max_drop=100)
    for quant in ("int16x8", "float16", "float32"):
        out = FIXTURES / f"models/fifo_mlp-{quant}.tflite"
        fetalzoo.export(FIXTURES / "models/fifo_mlp", out, quant=quant, max_drop=100)


def write_unfinished_run():
    from unittest.mock import patch

    from zoo.training.workspace import Workspace

    def save_and_stop(workspace, standing, variables, save=Workspace.save):
        save(workspace, standing, variables)
        if standing.step >= 10:
            raise KeyboardInterrupt

    out, data = FIXTURES / "unfinished", FIXTURES / "records/clean"
    with patch.object(Workspace, "save", save_and_stop):
        try:
            fetalzoo.train("fifo_mlp", data, out=out, settings=UNFINISHED)
        except KeyboardInterrupt:
            shutil.rmtree(out / "logs")


def write_results():
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(shutil.copytree(FIXTURES / "records", Path(scratch, "records")), "clean")
        run("run", record, "--model", "stream_cnn", "--out", FIXTURES / "results")


def write_expected():
    from data_prep.simulator import SCENARIOS

    stored = {path.stem: fetalzoo.read(path) for path in FIXTURES.glob("records/*.hea")}
    groups = {f"simulate/{scenario}": simulated(scenario) for scenario in SCENARIOS}
    for name in MODELS:
        groups[f"network/{name}"] = {"outputs": network_outputs(FIXTURES / "models" / name)}
        for record in ("hard", "weak", "alone"):
            groups[f"{name}/{record}"] = columns(fetalzoo.detect(stored[record], model=name))
    for file in FIXTURES.glob("models/*.tflite"):
        groups[file.name] = columns(fetalzoo.detect(stored["clean"], model=file))
    arrays = {f"{group}/{key}": x for group, part in groups.items() for key, x in part.items()}
    np.savez_compressed(FIXTURES / "expected.npz", **arrays)
    (FIXTURES / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")


if __name__ == "__main__":
    if Path(fetalzoo.__file__).parents[1] == HERE.parents[1]:
        sys.exit(__doc__)
    shutil.rmtree(FIXTURES, ignore_errors=True)
    write_records()
    write_models()
    write_unfinished_run()
    write_results()
    write_expected()
    write_constants()
