"""What issues commands: keys, OSC and head trackers."""
