"""What issues commands: keys, head trackers, OSC and the web remote."""
