"""ROS plumbing: QoS, parameters, threads, the DDS profile and the graph. No rule about cameras is here."""
