"""GLFW windows and monitors."""
