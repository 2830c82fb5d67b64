# camera_node's parameters, at their defaults. Copy this file, change what you need, and pass it on:
#   ros2 launch camcal_ros mono.launch.py params_file:=my_camera.yaml
/**:
  ros__parameters:
    # a path, file:// or package:// URL; replaces the topic
    camera_info_url: ""
    # which camera of a file that holds several, by name or index
    camera: ""
    # give the cameras of a two-camera file the R and P of a stereo pair
    rectify_pair: true
    # overrides the lens model that a driver or file states
    distortion_model: ""
    # the calibrated width, for a file that leaves it out (a whole number from 0 to 16384)
    image_width: 0
    # the calibrated height, for a file that leaves it out (a whole number from 0 to 16384)
    image_height: 0
    # the second file of an OpenCV stereo calibration, with R and T
    extrinsics_url: ""
    # zoom of a computed stereo pair or a pinhole view: 0 only valid pixels, 1 all pixels, -1 the lens's own (-1, or
    # a number from 0 to 1)
    alpha: -1.0
    # whether the driver's binning averages pixels or skips them (one of combine, skip)
    driver_binning: "combine"
    # columns averaged into one in the rectified outputs (a whole number from 0 to 64)
    binning_x: 1
    # rows averaged into one in the rectified outputs (a whole number from 0 to 64)
    binning_y: 1
    # the part of the full rectified picture to keep; all zero is everything (x, y, width, height in whole pixels,
    # with a size above 0)
    roi: [0, 0, 0, 0]
    # accept images that are a scaled copy of the calibrated size
    rescale_calibration: false
    # how pixels are sampled (one of 0 nearest, 1 linear, 2 cubic, 3 area, 4 lanczos)
    interpolation: 1
    # how Bayer becomes colour (one of 0 bilinear, 1 edge_aware, 2 edge_aware_weighted, 3 vng)
    debayer: 0
    # overrides the image encoding that a driver or file states
    encoding: ""
    # threads that share the warp of one frame (a whole number from 1 to 64)
    threads: 1
    # what the rectified image shows (one of calibrated, pinhole, cylindrical, ground)
    view: "calibrated"
    # width of the view; 0 follows the camera (a whole number from 0 to 16384)
    view_width: 0
    # height of the view; 0 follows the camera (a whole number from 0 to 16384)
    view_height: 0
    # horizontal field of a pinhole or cylindrical view; 0 follows the lens (a number from 0 to 360)
    view_fov_deg: 0.0
    # turns the view to the left (a number from -180 to 180)
    view_yaw_deg: 0.0
    # turns the view down (a number from -180 to 180)
    view_pitch_deg: 0.0
    # lowers the view's right side (a number from -180 to 180)
    view_roll_deg: 0.0
    # takes the mounting's pitch and roll out of the view
    level_horizon: false
    # the ground view's rectangle; all zero is 5 m around the camera (x_min, x_max, y_min, y_max in metres, each
    # minimum below its maximum)
    ground_extent: [0.0, 0.0, 0.0, 0.0]
    # metres a pixel in the ground view (a number from 0.0001 to 100)
    ground_resolution: 0.02
    # overrides the optical frame's name in every output
    frame_id: ""
    # how images arrive (one of raw, compressed, compressedDepth)
    image_transport: "raw"
    # seconds that a frame may wait for the camera_info with its stamp (a number from 0 to 1)
    info_wait: 0.1
    # the parent frame of a file's extrinsics
    vehicle_frame: "base_link"
    # publish extrinsics and the frames of rectified cameras on /tf_static
    publish_tf: true
    # also publish a calibration file on camera_info, with each image's stamp
    publish_camera_info: false
