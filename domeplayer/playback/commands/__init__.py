"""The named commands that keys, the desk and OSC all submit."""
