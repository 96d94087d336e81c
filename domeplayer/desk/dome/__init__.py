"""The routes that set up a dome and start its alignment."""
