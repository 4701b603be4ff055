"""Testing the tests, by pseudoexperiments under the null hypothesis (after James et al.)."""
