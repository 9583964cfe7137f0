"""The inverted encoding model of eight locations."""
