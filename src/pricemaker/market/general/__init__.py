"""Any period on HiGHS or Clarabel: the reference, and the fallback of the compiled walks."""
