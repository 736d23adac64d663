"""From any file with positions to valid shapes in degrees."""
