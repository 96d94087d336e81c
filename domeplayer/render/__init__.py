"""The GL context, shader assembly, upload and the renderer."""
