"""The flags that choose a recording's cameras."""

import argparse
import re

from camcal_ros.cli.flags import UsageError


def add_topic_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--topic", action="append", default=[], help="only this image topic or namespace; can be repeated"
    )
    parser.add_argument(
        "--info-topic",
        action="append",
        default=[],
        metavar="IMAGE_TOPIC=INFO_TOPIC",
        help="the calibration topic of an image topic, where that is in doubt; INFO_TOPIC:FRAME for one of several "
        "cameras on it; can be repeated",
    )


def info_topics_from(arguments: argparse.Namespace) -> dict[str, str]:
    """By image topic. A pair may also be written as ROS writes a remap, with :=."""
    named: dict[str, str] = {}
    for pair in arguments.info_topic:
        match = re.fullmatch(r"([^=:]+):?=([^=]+)", pair)
        if match is None:
            raise UsageError("--info-topic takes IMAGE_TOPIC=INFO_TOPIC, such as /cam/depth=/cam/depth_info.")
        if named.setdefault(match[1], match[2]) != match[2]:
            raise UsageError(f"--info-topic gives {match[1]} both {named[match[1]]} and {match[2]}. Leave one out.")
    return named
