"""What a settings file can say, and the presets."""
