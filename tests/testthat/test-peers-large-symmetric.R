test_likelihood_peers("elect80", "symmetric")
