"""The planning problem: sites, prices, horizon and fibre, and how any plan is scored."""
