"""`replay --verify`: fresh agents get the recorded inputs, and must give the recorded outputs."""
