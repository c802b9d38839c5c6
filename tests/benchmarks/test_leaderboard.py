from statistics import fmean

import leaderboard
import pytest
from fold_data import FOLD_OF
from fold_models import fold_folders, row_name

import fetalzoo
from data_prep.datasets.look_alikes import look_alikes
from data_prep.formats import find_records


def test_the_page_is_what_the_results_give():
    page = leaderboard.page(leaderboard.read_entries())
    assert leaderboard.PAGE.read_text(encoding="utf-8") == page, (
        "run benchmarks/leaderboard.py table"
    )


def test_every_model_has_the_same_folds_and_a_true_mean():
    entries = leaderboard.read_entries()
    folds = {tuple((row["record"], row["fold"]) for row in entry["records"]) for entry in entries}
    assert folds == {tuple(sorted(FOLD_OF.items()))}
    for entry in entries:
        assert entry["mean"]["f1"] == pytest.approx(fmean(row["f1"] for row in entry["records"]))
        assert entry["mean"]["split"] != "in-sample"
        women = {(row["subject"], row["fold"]) for row in entry["records"] if row["subject"]}
        assert len(women) == len(dict(women))


@pytest.mark.parametrize(
    "entry",
    leaderboard.read_entries(),
    ids=lambda entry: row_name(entry["model"], entry["variant"]),
)
def test_the_kept_files_give_the_scores_of_their_row(entry, real_data):
    listed = next(row for row in entry["records"] if row["record"] == "a26")
    file = fold_folders(entry["model"], entry["variant"])[listed["fold"]] / "model.tflite"
    (score,) = fetalzoo.evaluate(file, real_data / "challenge2013/set-a/a26").records
    assert score.split != "in-sample" and score.beats.f1 == pytest.approx(listed["f1"], abs=1)


def test_the_listed_folds_and_unmatched_records_are_what_the_signals_give(real_data):
    records = leaderboard.set_a(str(real_data / "challenge2013/set-a"))
    assert [records.subset(fold).names for fold in records.folds(3)] == leaderboard.FOLDS
    set_b = [fetalzoo.read(path) for path in find_records([real_data / "challenge2013/set-b"])]
    matches = dict(zip(records.names, look_alikes(records, set_b), strict=True))
    alone = {
        n for n, g in zip(matches, records.groups, strict=True) if records.groups.count(g) == 1
    }
    assert {name for name in alone if not matches[name]} == leaderboard.UNMATCHED
    assert "b25" in [set_b[index].name for index in matches["a50"]]


@pytest.mark.parametrize("name", leaderboard.read_shipped())
def test_shipped_files_reach_80_on_clean_records_and_match_the_page(name, real_data):
    listed = leaderboard.read_shipped()[name]
    paths = [real_data / "challenge2013/set-a" / each for each in leaderboard.CLEAN & set(listed)]
    scores = fetalzoo.evaluate(name, paths).records
    assert len(scores) == 8 and "in-sample" not in {score.split for score in scores}
    measured = fmean(score.beats.f1 for score in scores)
    assert measured >= 80
    assert measured == pytest.approx(fmean(listed[score.record]["f1"] for score in scores), abs=1)
