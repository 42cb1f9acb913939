"""The tabs of the page. Each is a Screen."""
