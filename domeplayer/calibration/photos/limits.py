"""Which photographs are taken in, and how many. The desk reads this without loading numpy."""

SUFFIXES = (".jpg", ".jpeg", ".heic", ".heif", ".hif", ".png", ".tif", ".tiff", ".webp")
MOST_PHOTOS = 80
MOST_PHOTO_MB = 60
MOST_MEGAPIXELS = 120
