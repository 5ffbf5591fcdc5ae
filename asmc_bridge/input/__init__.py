"""From a user's files and options to an `Analysis`."""
