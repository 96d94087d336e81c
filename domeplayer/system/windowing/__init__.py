"""What is particular to a window system. Linux has two, so the choice is GLFW's and not the platform's."""
