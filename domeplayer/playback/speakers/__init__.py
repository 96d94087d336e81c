"""From the show's sound to a sound device."""
