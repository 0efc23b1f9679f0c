"""What each command takes. Nothing here loads a numerical library, so that help comes at once."""
