"""What the launch files share. Only this subpackage imports `launch`."""
