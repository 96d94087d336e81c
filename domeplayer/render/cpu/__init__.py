"""Sampling without a GPU. The shader chain makes a map once, and OpenCV applies it to each picture.

One texture fetch for each pixel costs a software renderer as much as OpenCV's whole frame.
"""
