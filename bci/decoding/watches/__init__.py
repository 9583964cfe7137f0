"""What tells that the decoder should not be trusted: the signal, its accuracy and the eyes."""
