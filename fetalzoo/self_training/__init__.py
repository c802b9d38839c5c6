"""Adapting a model to recordings without labels, by training on its own surest beats."""

from fetalzoo.self_training.run import self_train

__all__ = ["self_train"]
