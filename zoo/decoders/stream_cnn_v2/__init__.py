"""The parts of stream_cnn_v2's decoder."""
