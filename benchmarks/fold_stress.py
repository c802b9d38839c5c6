"""Stress-test the fold models on the women, adults and traces that each has not seen.

    python benchmarks/fold_stress.py stream_cnn_v2 stream_cnn

Both get the same cases. Writes benchmarks/results/fold_stress/, and the tables in
docs/streaming-scores.md.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
from doc_tables import keep_result
from fold_data import DESIGN_FOLD, FOLDS, adult_files, blind_traces, fold_data
from fold_models import fold_folders
from streaming_scores import MODELS, Table, write_columns

from fetalzoo.stress_testing import StressTest, find_sources, stress_test, subject_of
from fetalzoo.stress_testing.scores import CaseScore
from fetalzoo.stress_testing.situations import ADULTS, ECTOPIC_MOTHER, SITUATIONS

ROWS = [row.name for row in SITUATIONS if row != ECTOPIC_MOTHER and "leads" not in row.name]
TARGETS = ("steady-55-90", "ctg-decelerations", "heart-stops", "no-fetus", ADULTS.name)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(MODELS))
@click.option("--data", envvar="FETALZOO_DATA", required=True, type=Path, show_envvar=True)
def main(names: tuple[str, ...], data: Path) -> None:
    for name in names:
        folds = [fold_cases(name, fold, data) for fold in range(len(FOLDS))]
        blind = [case for fold, cases in enumerate(folds) if fold != DESIGN_FOLD for case in cases]
        result = {
            "stress": column(blind),
            "stress in design": column([c for c in folds[DESIGN_FOLD] if c.row in TARGETS]),
        }
        write_columns(keep_result("fold_stress", name, result))


def fold_cases(name: str, fold: int, data: Path) -> list[CaseScore]:
    subject, training = subject_of(fold_folders(name)[fold], "litert", 1)
    barred = {record.name for record in fold_data(fold, data).off_limits}
    paths = [data / "challenge2013" / "set-a" / record for record in FOLDS[fold]]
    paths += [path for path in sorted(data.glob("adfecgdb/*.edf")) if path.stem in barred]
    for database in ("mitdb", "ludb"):
        paths += adult_files(data, database, fold, tested=True)
    test = stress_test(subject, find_sources([*paths, *blind_traces(data)], training), rows=ROWS)
    if test.failed or test.seen:
        raise click.ClickException(f"Cases failed or were seen: {test.failed} {test.seen}")
    return test.cases


def column(cases: list[CaseScore]) -> Table:
    short = [case for case in cases if case.record.startswith("ludb/")]
    test = StressTest("", None, [case for case in cases if case not in short])
    rows = test.rows | {"adults, 10 s each": StressTest("", None, short).rows[ADULTS.name]}
    table = {f"{name} ({row['cases']})": _cell(row) for name, row in rows.items()}
    table["Under 110 bpm"] = "- / {right:.1f} / {wrong:.2f}".format(**test.under_110)
    times = {"heart-stops": "rate_gone_s", "missing": "recovery_s", "spikes": "recovery_s"}
    for name, key in times.items():
        if name in rows:
            words = "rate gone" if key == "rate_gone_s" else "right again"
            table[f"{name}: {words}"] = "{median:.1f} s, at worst {worst:.1f}".format(
                **rows[name][key]
            )
    return table


def _cell(row: dict[str, Any]) -> str:
    if "beats_per_hour" in row:
        return "{beats_per_hour:,.0f} an hour / {worst_wrong:.2f}".format(**row)
    return "{f1:.2f} / {right:.1f} / {wrong:.2f}".format(**row)


if __name__ == "__main__":
    main()
