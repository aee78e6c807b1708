"""`--engine ros`: real nodes that make one plan, report it and stop."""
