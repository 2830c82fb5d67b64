"""What `camcal bag` adds to /tf_static."""

from collections.abc import Iterable

from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.messages.tf import TF_TYPE, Transform, encode_transforms
from camcal_ros.recordings.definitions import ros2_channel
from camcal_ros.recordings.records import Channel, Record
from camcal_ros.recordings.survey import TF_STATIC


class AddedTransforms:
    """The transforms of all cameras in one message, and another whenever they change."""

    def __init__(self, tree: TfTree, channels: Iterable[Channel]) -> None:
        self._tree = tree
        own = (one for one in channels if one.absolute_topic == TF_STATIC and one.schema_name == TF_TYPE)
        self._channel = next(own, None) or ros2_channel(TF_STATIC, TF_TYPE, latched=True)
        self._offered: list[Transform] = []
        self._written: list[Transform] = []
        self.problems: dict[str, str] = {}

    def records(self, transforms: list[Transform], log_time: int) -> list[Record]:
        if transforms == self._offered:
            return []
        self._offered = transforms
        admitted, problems = self._tree.admit(transforms)
        self.problems.update(problems)
        new = [transform for transform in admitted if transform.child not in self._tree.static]
        if not new or new == self._written:
            return []
        self._written = new
        return [Record(self._channel, log_time, log_time, encode_transforms(log_time, new))]
