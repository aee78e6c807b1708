"""The wsn-admm command."""
