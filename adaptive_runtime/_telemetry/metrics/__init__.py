"""Prometheus metrics. prometheus_client is imported only when they are wanted."""
