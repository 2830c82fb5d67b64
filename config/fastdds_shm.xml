<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS with a shared-memory segment that holds whole images. The default one, 512 KiB, loses large frames.
  The segment belongs to the writer, so the camera driver needs this profile too.
  UDP stays on: other machines see the node as before.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>camcal_shm</transport_id>
      <type>SHM</type>
      <!-- 64 MiB, all of it resident: two 4K rgb8 frames. Raise it for larger ones. -->
      <segment_size>67108864</segment_size>
      <maxMessageSize>33554432</maxMessageSize>
      <!-- Beside UDP, images travel in 64 KiB fragments, and each takes one place in the reader's queue. -->
      <port_queue_capacity>4096</port_queue_capacity>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>camcal_udp</transport_id>
      <type>UDPv4</type>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="camcal" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>camcal_shm</transport_id>
        <transport_id>camcal_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <!-- A new process that misses our first answer waits for the next announcement, by default 3 s. -->
      <builtin>
        <discovery_config>
          <leaseAnnouncement>
            <sec>1</sec>
            <nanosec>0</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
