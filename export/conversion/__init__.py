"""A trained Keras model to a checked .tflite file."""
