"""The ensemble as the user stated it, of which the doubles that we solve are only a rounding.

`kinds.py` has the four kinds of statement, and is the place to start. Two errors are kept apart:

* The *representation error* is how far our doubles are from the stated states. It is our error,
  so the verifier adds it to every interval.
* The *input radius* is how far the stated numbers may be from what the user meant, as when 0.707
  stands for 1/sqrt(2). It is the user's error, and is zero for exact input.

Both bound a change in P_guess.
"""
