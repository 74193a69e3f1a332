"""The catalog as files that other programs read. Everything is streamed."""
