"""Complete lists of cycles. Private."""
