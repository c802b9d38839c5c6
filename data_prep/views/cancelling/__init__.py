"""stream_cnn_v2's view: hum is filtered out, the mother is cancelled, and the rest is whitened."""
