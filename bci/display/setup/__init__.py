"""The set-up form: a window that shows what its owner makes of the operator's entries."""
