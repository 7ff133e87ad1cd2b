"""From a name, or a user's function, to a law, test, design or estimator of the core.

`resolver` finds a user's function for any of the four roles, and `functions` calls it. `loading`
runs a user's file, `seeding` decides its random numbers, and `watching` notes the files it opens.
"""
