"""A build under changed markets, and the round build with the least worst-case regret.

`variants` says what the cases are, `case` sizes and values a build in one of them,
`regret` chooses among builds, and `recommendation` is the public call.
"""
