"""Finding the constraints for which a spin model's penalties stand, in any gauge and any order of the variables.

A row a·s = t with strength c adds c (a·s − t)² / 2 to the energy: c a_i a_j to each coupling, and −c t a_i to each
field. What is found here is a guess, good for proposing states and never for proving anything.
"""
