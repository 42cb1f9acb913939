"""A visitor's session, the threads that work for it, and the server."""
