"""The items of a show, opened ahead and laid end to end in show time."""
