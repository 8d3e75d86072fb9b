"""What a decision needs besides the optimum: where, why and how sure."""
