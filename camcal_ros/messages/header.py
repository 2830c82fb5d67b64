"""std_msgs/Header, with which every message here starts."""

from dataclasses import dataclass

from camcal_ros.messages.cdr import Reader, Writer

# Where a serialized message has its stamp.
STAMP = slice(4, 12)


@dataclass(frozen=True)
class Header:
    """When a message was taken, and in which TF frame."""

    stamp_ns: int
    frame_id: str

    @staticmethod
    def read(reader: Reader) -> "Header":
        return Header(reader.stamp_ns(), reader.text())

    def writer(self) -> Writer:
        """A message that is begun with this header."""
        return Writer().stamp(self.stamp_ns).text(self.frame_id)


def frame_name(frame_id: str) -> str:
    """As TF knows it. ROS 1 drivers may put a slash first."""
    return frame_id.lstrip("/")


def same_frame(a: str, b: str) -> bool:
    return frame_name(a) == frame_name(b)
