"""Lenses, views, windows and poses, in numpy alone.

Pixel centres are at whole numbers, and the top-left one is (0, 0). Camera axes: x right, y down, z forward.
Vehicle axes (ISO 8855): x forward, y left, z up. Lengths are in metres.

    output pixel --view--> ray --rotation--> ray in the camera --lens--> sensor pixel --window--> input pixel

To add a lens: write a `Lens` subclass in `lenses/`, list it in `lenses.LENSES`, and give it a sample camera in
`test/support/cameras.py`, which the generic tests sweep.
"""
