"""A recipe's loss in a form that Keras can save and load, as a checkpoint callback needs."""

from __future__ import annotations

from typing import Any

import keras

from zoo import registry


@keras.saving.register_keras_serializable("fetalzoo")
class RecipeLoss(keras.losses.Loss):
    """The file holds only the model's name, so loading it runs no code but the zoo's."""

    def __init__(self, model: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._model = model
        self._loss = keras.losses.get(registry.get(model).recipe.loss)

    def call(self, y_true: Any, y_pred: Any) -> Any:
        return self._loss(y_true, y_pred)

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "model": self._model}
