"""Where frames come from: the bus, files, a V4L2 device or a Raspberry Pi camera."""
