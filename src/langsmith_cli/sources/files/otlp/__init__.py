"""OpenTelemetry's OTLP/JSON as runs."""
