sweep_tests(2)
