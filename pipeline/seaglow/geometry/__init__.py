"""Where the instrument is and what it sees: orbit, attitude, rays to the Earth, the Sun, land."""
