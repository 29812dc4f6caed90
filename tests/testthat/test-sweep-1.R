sweep_tests(1)
