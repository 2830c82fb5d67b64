"""H.264 and H.265, through PyAV. Nothing here imports it until a stream is opened."""
