"""Range on the ground: from radio recordings, from a link budget and from lines of sight."""
