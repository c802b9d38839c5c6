"""Scoring a model on labelled records, or a recipe by cross-validation."""

from fetalzoo.evaluation.folds import cross_validate
from fetalzoo.evaluation.records import evaluate_beat_files, evaluate_function, evaluate_model
from fetalzoo.evaluation.scores import Evaluation, RecordScore

__all__ = [
    "Evaluation",
    "RecordScore",
    "cross_validate",
    "evaluate_beat_files",
    "evaluate_function",
    "evaluate_model",
]
