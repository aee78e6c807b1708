"""The network model, its radio costs, generators and file readers."""
