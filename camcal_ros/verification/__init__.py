"""Whether a calibration still fits its camera, told from pictures. Nothing here knows ROS, threads or clocks.

    a pair:   grey -> pair_view -> matching -> rows
    a board:  grey -> board -> reprojection, and for a pair board_pair

`examination` gathers these over many frames for `camcal verify`, and `live` watches a running pair.
"""
