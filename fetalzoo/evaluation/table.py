"""An evaluation as text."""

from __future__ import annotations

from fetalzoo.console import format_table
from fetalzoo.evaluation.independence import UNKNOWN
from fetalzoo.evaluation.scores import Evaluation

TITLES = {
    "fold": "fold",
    "split": "split",
    "source": "source",
    "se": "Se",
    "ppv": "PPV",
    "f1": "F1",
    "float_f1": "float F1",
    "timing_ms": "timing ms",
    "rate_error_bpm": "rate error bpm",
    "rate_shown": "rate shown",
}


def format_evaluation(evaluation: Evaluation) -> str:
    rows = [score.to_json() for score in evaluation.records]
    kinds = evaluation.means_by_kind
    means = [*(kinds if len(kinds) > 1 else []), evaluation.mean]
    rows += [{"record": f"mean of {mean['records']}", **mean} for mean in means]
    keys = [key for key in TITLES if key in rows[0]]
    table = format_table(
        ["record", *(TITLES[key] for key in keys)],
        [[row["record"], *(row.get(key, "") for key in keys)] for row in rows],
    )
    notes = ["Se, PPV, F1 and rate shown are in %. Beats match within 50 ms; no edges are trimmed."]
    if beatless := len(evaluation.records) - evaluation.mean["records"]:
        notes.append(f"Not in the means: {beatless} with no beat to find.")
    if evaluation.failed:
        notes.append(f"Not in the means: {len(evaluation.failed)} that could not be scored.")
    if evaluation.mean["split"] == "in-sample":
        notes.append(
            "In-sample: the model was trained on that record or that woman, so the figure says "
            "little about new ones. Use --folds."
        )
    if evaluation.mean["split"] == UNKNOWN:
        notes.append("The split is unknown: only you know what this detector was tuned on.")
    if evaluation.label_warning:
        notes.append(evaluation.label_warning)
    return "\n".join([heading(evaluation), "", table, "", *notes])


def heading(evaluation: Evaluation) -> str:
    if evaluation.mean["split"] == UNKNOWN:
        return f"{evaluation.model} ({evaluation.runtime})"
    folds = f", {evaluation.folds}-fold cross-validation" if evaluation.folds else ""
    return f"{evaluation.model}, {evaluation.quant or 'float'} on {evaluation.runtime}{folds}"
