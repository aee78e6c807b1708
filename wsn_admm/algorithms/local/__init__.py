"""What one node computes from its own data and its neighbours' messages."""
