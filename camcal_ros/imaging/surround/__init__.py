"""Several cameras' frames joined into one picture. `stitcher.py` tells the whole story."""
