# camera_node's parameters, at their defaults. Copy this file, change it, and pass it on:
#   ros2 launch camcal_ros mono.launch.py params_file:=my_camera.yaml
/**:
  ros__parameters:

    # --- Calibration ---
    # A calibration file to use in place of the camera_info topic, as a path, a file:// URL or a package:// URL.
    camera_info_url: ""
    # The camera to take from a file that holds several, by name or by index.
    camera: ""
    # Accepts images that are a scaled copy of the calibrated size.
    rescale_calibration: false
    # The lens model to use in place of the one that the driver or the file states.
    distortion_model: ""
    # The width at which the camera was calibrated, for a file that lacks it or has it wrong. It takes a whole number
    # from 0 to 16384.
    image_width: 0
    # The height at which the camera was calibrated, for a file that lacks it or has it wrong. It takes a whole number
    # from 0 to 16384.
    image_height: 0
    # Whether the driver's binning averages pixels or skips them. It takes one of combine, skip.
    driver_binning: "combine"

    # --- Cropping, binning and turning ---
    # The part of the full rectified picture to keep, or for crop_node the part of the sensor. All zeros keep
    # everything. It takes x, y, width, height in whole pixels, with a size above 0.
    roi: [0, 0, 0, 0]
    # How many columns are averaged into one. It takes a whole number from 0 to 64.
    binning_x: 1
    # How many rows are averaged into one. It takes a whole number from 0 to 64.
    binning_y: 1
    # Turns the rectified picture clockwise, after roi and binning. It takes 0, 90, 180 or 270.
    rotate_deg: 0

    # --- Topics ---
    # A namespace for the rectified outputs, in which they have a camera_info of their own. It takes a ROS namespace,
    # or empty.
    rect_namespace: ""
    # How the images arrive. It takes one of raw, compressed, compressedDepth, foxglove, ffmpeg.
    image_transport: "raw"
    # Also publishes the calibration file on camera_info, with each image's stamp.
    publish_camera_info: false
    # The seconds that a frame may wait for the camera_info with its stamp. It takes a number from 0 to 1.
    info_wait: 0.1

    # --- Stereo ---
    # The second file of an OpenCV stereo calibration, which holds R and T.
    extrinsics_url: ""
    # Gives the cameras of a two-camera file the R and P of a stereo pair.
    rectify_pair: true

    # --- Views ---
    # What the rectified picture shows. It takes one of calibrated, pinhole, cylindrical, ground.
    view: "calibrated"
    # The horizontal field of a pinhole or cylindrical view. 0 follows the lens. It takes a number from 0 to 360.
    view_fov_deg: 0.0
    # The zoom of a computed stereo pair or a pinhole view. 0 keeps only valid pixels, 1 keeps all pixels, and -1
    # keeps the lens's own focal length. It takes -1, or a number from 0 to 1.
    alpha: -1.0
    # The width of the view. 0 follows the camera. It takes a whole number from 0 to 16384.
    view_width: 0
    # The height of the view. 0 follows the camera. It takes a whole number from 0 to 16384.
    view_height: 0
    # Takes the pitch and roll of the camera's mounting out of the view.
    level_horizon: false
    # Turns the view to the left. It takes a number from -180 to 180.
    view_yaw_deg: 0.0
    # Turns the view down. It takes a number from -180 to 180.
    view_pitch_deg: 0.0
    # Lowers the view's right side. It takes a number from -180 to 180.
    view_roll_deg: 0.0
    # The rectangle of floor that the ground view shows. All zeros show what lies around the camera, or around the
    # rig. It takes x_min, x_max, y_min, y_max in metres, each minimum below its maximum.
    ground_extent: [0.0, 0.0, 0.0, 0.0]
    # The size of one pixel of the ground view, in metres. It takes a number from 0.0001 to 100.
    ground_resolution: 0.02

    # --- TF frames ---
    # The name of the optical frame in every output, in place of the driver's.
    frame_id: ""
    # The TF frame in which a camera's pose is given. Its plane z = 0 is the floor.
    vehicle_frame: "base_link"
    # Publishes the poses in a calibration file and the frames of rectified pictures on /tf_static. In stereo_node it
    # is off by default, unless rotate_deg is set.
    publish_tf: true

    # --- Pixels ---
    # The image encoding to use in place of the one that the driver states.
    encoding: ""
    # How pixels are sampled. It takes one of 0 nearest, 1 linear, 2 cubic, 3 area, 4 lanczos.
    interpolation: 1
    # How a Bayer mosaic becomes colour. It takes one of 0 bilinear, 1 edge_aware, 2 edge_aware_weighted, 3 vng.
    debayer: 0
    # How many threads share the warp of one frame. It takes a whole number from 1 to 64.
    threads: 1

    # --- Compression ---
    # The quality of every JPEG that is written. It takes a whole number from 1 to 100.
    jpeg_quality: 95
    # The rate of each H.264 stream. 0 keeps the quality constant instead. It takes 0, or bits a second from 10000 to
    # 1000000000.
    video_bitrate: 0
    # The seconds between H.264 keyframes. 0 makes every frame a keyframe. It takes a number from 0 to 3600.
    video_keyframe_s: 1.0
