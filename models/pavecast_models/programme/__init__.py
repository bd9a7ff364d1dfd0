"""The programme of works with the most benefit for each year's budget, and a bound on the best."""
