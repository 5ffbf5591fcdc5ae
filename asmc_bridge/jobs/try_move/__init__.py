"""`try-move`: whether one move is worth its time on one analysis."""
