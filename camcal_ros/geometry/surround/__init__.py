"""Where a vehicle's cameras fall on one picture: the picture, the body that is in their way, and how well each sees."""
