"""The one place that talks to HiGHS."""
