"""What a visitor has open, and the work behind it. Nothing here draws, or imports Panel."""
