"""Open3D's pinhole camera, alone or in a trajectory. Its matrix goes column by column, with OpenCV's pixel centres."""

import numpy as np

from camcal_ros.formats.document import Document
from camcal_ros.formats.dump.lens import has_lens_key
from camcal_ros.formats.dump.names import spellings_of
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.text import numbers_or_nothing
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.unchecked import UncheckedCalibration


def recognises(document: Document) -> bool:
    holders = document.holders("intrinsic_matrix")
    return bool(holders) and _is_camera(Fields(holders[0]))


def _is_camera(fields: Fields) -> bool:
    """Scripts use the key too, for a matrix that goes row by row and has terms beside it."""
    matrix = fields.peek("intrinsic_matrix")
    k = numbers_or_nothing(matrix)
    is_by_column = isinstance(matrix, list) and len(matrix) == len(k) == 9 and k[2] == k[5] == 0
    has_terms = fields.has(*spellings_of("distortion_coefficients", "radial", "k1"))
    return is_by_column and fields.resembles("width", "height") and not has_terms and not has_lens_key(fields)


def read(document: Document) -> list[UncheckedCalibration]:
    """A trajectory repeats its camera for each pose."""
    return list(dict.fromkeys(_camera(Fields(holder)) for holder in document.holders("intrinsic_matrix")))


def _camera(fields: Fields) -> UncheckedCalibration:
    k = flat(np.reshape(fields.numbers("intrinsic_matrix", count=9), (3, 3)).T)
    return UncheckedCalibration(fields.whole("width"), fields.whole("height"), "plumb_bob", (), k)
