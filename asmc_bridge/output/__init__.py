"""From results to files, reports and text on the screen."""
