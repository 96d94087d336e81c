"""GLFW windows and monitors."""

from domeplayer import system

system.current.choose_glfw()
