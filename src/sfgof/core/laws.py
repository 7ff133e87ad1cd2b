"""Keep the former name of `distributions`, which results pickled by version 1.3.0 refer to."""

from sfgof.core.distributions import *  # noqa: F403
