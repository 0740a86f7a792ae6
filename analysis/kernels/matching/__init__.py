"""Matching, stabilising and dividing networks. A ladder is listed from the source to the load."""
