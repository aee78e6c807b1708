"""JSON, YAML and XML as trees, and tables as cells, with no regard to what they mean."""
