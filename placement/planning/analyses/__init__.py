"""Questions that are answered with plans, or about one."""
