"""Sound tracks, stems and speaker layouts."""
