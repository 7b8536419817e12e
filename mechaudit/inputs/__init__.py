"""Files and Python data in, a validated instance out."""
