"""The clock, the frame scheduler, and figures about both."""
