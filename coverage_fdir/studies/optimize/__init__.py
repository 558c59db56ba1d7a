"""The cheapest design that meets a reliability target, and the front of cost against unreliability."""
