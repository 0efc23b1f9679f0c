"""Audio that is still arriving: standard input, HTTP and HLS."""
