"""Static maps and charts, drawn with Matplotlib."""
