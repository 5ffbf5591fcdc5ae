"""What each command does, as functions that Python can call. Nothing here prints."""
