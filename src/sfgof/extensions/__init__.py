"""Turn a name, or a user's function, into a distribution, test, design or estimator of the core.

`resolver` finds a user's function for any of these four roles, and `functions` calls it. `loading`
runs a user's file, `seeding` seeds its random generators, and `watching` records the files that it
opens.
"""
