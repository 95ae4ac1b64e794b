"""One loop that gives the subsolvers their turns, its policy, and the threads and workers that it uses."""
