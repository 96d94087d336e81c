"""Getting a picture onto the GPU: ahead of time, and only as much of it as will be seen."""
