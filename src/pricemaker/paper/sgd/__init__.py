"""The paper's MPP-SGD: stochastic gradient descent over critical regions."""
