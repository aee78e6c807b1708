"""What every other subpackage needs: errors, declared settings, topic names and file access."""
