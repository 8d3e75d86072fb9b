"""The paper's Section III: the investor's problem and the market's as one mixed-integer program."""
