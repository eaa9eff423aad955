"""Where to go, taking unseen space as free. Nothing here proves safety. Start at `explorer`."""
