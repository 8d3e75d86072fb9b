"""The proved upper bound on profit, by branch and bound."""
