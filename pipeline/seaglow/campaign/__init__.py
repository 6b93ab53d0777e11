"""Campaigns: settings, the graph of tasks, and the cluster that runs it."""
