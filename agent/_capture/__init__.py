"""Packet captures of frames, as docs/capture.md specifies, and Wireshark's dissector for them."""
