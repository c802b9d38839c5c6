"""fetalzoo demo"""

from __future__ import annotations

from pathlib import Path

import click

from fetalzoo import options
from fetalzoo.console import print_json, warn
from zoo.registry import DEFAULT_MODEL

TEST_SEEDS = range(5)


@click.command(short_help="Train, export, run and score, all on the simulator.")
@click.argument("name", default=DEFAULT_MODEL)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs/demo",
    show_default=True,
    metavar="DIR",
)
@options.settings
@options.as_json
def command(name: str, out: Path, settings: dict[str, object], as_json: bool) -> None:
    """Train NAME (stream_cnn_v2) briefly on the simulator, export it, run it and score it."""
    import fetalzoo
    from data_prep.formats.wfdb_files import write_record
    from fetalzoo.evaluation.table import format_evaluation
    from fetalzoo.model_choice import ModelChoice
    from fetalzoo.running.record import Request, run_record

    trained, file = out / "trained", out / f"{name}.tflite"
    warn(f"1/4 Training {name} on the simulator, briefly, into {trained}")
    model = fetalzoo.train(name, out=trained, quick=True, settings=settings)

    warn(f"2/4 Exporting to {file}")
    # So short a training is no test of the export; the scores below are those of the file itself.
    exported = fetalzoo.export(model, file, max_drop=100)

    warn("3/4 Running the file on a new simulated record")
    headers = [write_record(fetalzoo.simulate(seed).record, out / "records") for seed in TEST_SEEDS]
    request = Request(ModelChoice.of(file, "litert"), out / "results", plot=True, report=True)
    run_record(request, headers[0], headers[0].stem)
    plot, report = (request.results(headers[0].stem).path(end) for end in (".png", ".html"))

    warn(f"4/4 Scoring it on {len(headers)} of them")
    evaluation = fetalzoo.evaluate(file, headers)
    if as_json:
        print_json({**evaluation.to_json(), "file": file, "plot": plot, "report": report})
        return
    click.echo(format_evaluation(evaluation))
    click.echo("The shipped weights, which `fetalzoo run` uses, were trained for much longer.\n")
    click.echo(f"Model:  {file} ({exported.model_bytes:,} bytes)\nPlot:   {plot}\nReport: {report}")
