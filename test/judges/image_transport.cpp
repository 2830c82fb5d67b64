// Puts one serialized ROS 1 message through image_transport's plugins, from standard input to standard output.
//   image_transport encode compressed jpeg|png      image_transport decode compressed
//   image_transport encode compressedDepth png|rvl  image_transport decode compressedDepth
// It calls the plugins directly, so it needs no master and opens no socket.

#include <compressed_depth_image_transport/codec.h>
#include <compressed_image_transport/compressed_publisher.h>
#include <compressed_image_transport/compressed_subscriber.h>

#include <iostream>
#include <iterator>

using sensor_msgs::CompressedImage;
using sensor_msgs::Image;

template <class Message>
Message take() {
  std::vector<uint8_t> bytes(std::istreambuf_iterator<char>(std::cin), {});
  ros::serialization::IStream stream(bytes.data(), bytes.size());
  Message message;
  ros::serialization::deserialize(stream, message);
  return message;
}

template <class Message>
void give(const Message& message) {
  std::vector<uint8_t> bytes(ros::serialization::serializationLength(message));
  ros::serialization::OStream stream(bytes.data(), bytes.size());
  ros::serialization::serialize(stream, message);
  std::cout.write(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

struct Encoder : compressed_image_transport::CompressedPublisher {
  void run(const std::string& codec) {
    config_ = Config::__getDefault__();
    config_.format = codec;
    config_.jpeg_quality = 95;
    publish(take<Image>(), give<CompressedImage>);
  }
};

struct Decoder : compressed_image_transport::CompressedSubscriber {
  void run() {
    imdecode_flag_ = -1;  // "unchanged", the plugin's default mode
    internalCallback(boost::make_shared<CompressedImage>(take<CompressedImage>()),
                     [](const Image::ConstPtr& image) { give(*image); });
  }
};

int main(int, char** arguments) {
  ros::Time::init();  // for the plugins' throttled warnings
  namespace depth = compressed_depth_image_transport;
  const bool encodes = arguments[1] == std::string("encode"), is_depth = arguments[2] != std::string("compressed");
  if (encodes && is_depth) give(*depth::encodeCompressedDepthImage(take<Image>(), arguments[3], 10, 100, 1));
  if (encodes && !is_depth) Encoder().run(arguments[3]);
  if (!encodes && is_depth) give(*depth::decodeCompressedDepthImage(take<CompressedImage>()));
  if (!encodes && !is_depth) Decoder().run();
}
