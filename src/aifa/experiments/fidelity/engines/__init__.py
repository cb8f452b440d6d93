"""What each inference engine costs and gets right, on a mixture of unknown concentration."""
