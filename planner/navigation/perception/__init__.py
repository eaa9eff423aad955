"""What the scans say: the obstacles, and which space is known free. Start at `perceived`."""
