"""Write a release, guard it, and compare it with another."""
