"""What PsychoPy draws and plays."""
