"""`MEASURE_classes`: a Markov chain for each measure that is rated in classes."""
