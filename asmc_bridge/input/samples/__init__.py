"""Other programs' samples of trees and of parameter values, read a piece at a time."""
