"""What a host saves, so that it can go on after a restart."""
