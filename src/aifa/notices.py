"""Where the package says what it did to a user's data, such as dropping or converting it."""

import logging

notices = logging.getLogger("aifa")
