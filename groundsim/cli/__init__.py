"""The `lookout` program: parse, call the library, print."""
