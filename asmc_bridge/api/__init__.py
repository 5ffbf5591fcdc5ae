"""The Python interface. It checks arguments and shows outcomes; what a call does is in `jobs`."""
