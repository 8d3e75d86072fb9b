"""The proved upper bound on profit, by branch and bound.

`box` bounds the profit over a box of builds, and `proof` splits the boxes.
"""
