"""What a camera and a stereo pair do with messages: serialized messages in, serialized messages out.

Nothing here knows rclpy, starts a thread or reads a clock. `now` is an argument, in seconds: the steady clock in a
node, the time of recording in a bag. `wanted` is the set of output topics that somebody reads.
"""
