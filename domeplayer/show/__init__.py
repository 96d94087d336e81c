"""Show files, playlists and times. Nothing here opens media."""
