"""`replay --csv`: a bag as tables."""
