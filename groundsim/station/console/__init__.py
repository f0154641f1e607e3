"""The live console: `desk` works the link, `picture` is what it knows, and `app` draws that."""
