"""Aligning a rig from hand-held photographs of coded markers. OpenCV is imported only where it is used."""
