"""Why single-lead methods fail on some clean records: no single lead shows the fetus.

python benchmarks/look_alike_leads.py

It groups the leaderboard's clean records by the height of the fetal beat in their best lead.
"""

from __future__ import annotations

from statistics import fmean

import click
from doc_tables import DOCS, write_tables
from leaderboard import CLEAN, label, markdown_table, read_entries, set_a

from data_prep.record import Record
from data_prep.views.frames import FrameView
from data_prep.views.traces import beat_heights

VISIBLE = 4.0


@click.command(help=__doc__)
def main() -> None:
    records = [record for record in set_a() if record.name in CLEAN]
    heights = {record.name: height(record, whiten=False) for record in records}
    figures = {
        "Height": heights,
        "Height, whitened": {record.name: height(record, whiten=True) for record in records},
    }
    for entry in read_entries():
        figures[f"F1 of {label(entry)}"] = {row["record"]: row["f1"] for row in entry["records"]}
    hidden = [name for name, value in heights.items() if value < VISIBLE]
    visible = [name for name in heights if name not in hidden]
    rows = [
        [title, *(f"{fmean(values[name] for name in group):.1f}" for group in (visible, hidden))]
        for title, values in figures.items()
    ]
    header = ["Mean", f"The {len(visible)} of height {VISIBLE:g} or more", ", ".join(hidden)]
    click.echo(table := markdown_table(header, rows))
    write_tables(DOCS / "experiments" / "window-decoder.md", {"look-alike leads": table})


def height(record: Record, whiten: bool) -> float:
    """The peak of the median fetal beat over the median size of the trace, in the best lead."""
    assert record.fetal_beats is not None
    traces = FrameView(whiten=whiten).traces(record.signal, record.fs)
    return float(beat_heights(traces, record.fetal_beats / record.fs).max())


if __name__ == "__main__":
    main()
