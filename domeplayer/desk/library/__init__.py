"""The films, stills and deliveries in the folders that the operator has added."""
