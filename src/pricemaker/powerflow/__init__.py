"""The DC power flow: PTDF, LODF, and the limits of the grid."""
